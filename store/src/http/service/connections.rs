//! Accepts connections, within the limits on their number and their time.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use hyper::StatusCode;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_io_timeout::TimeoutStream;

use super::{Shared, routes};

/// The request line and the headers.
const HEAD_LIMIT: usize = 16 << 10;

/// Connections beyond the limit that wait to be told so, and for how long. Any more are just closed.
const TURNED_AWAY: usize = 64;
const BRIEFLY: Duration = Duration::from_secs(1);

/// Threads for reading files and checking artifacts.
const FILE_THREADS: usize = 8;

pub fn serve(listener: std::net::TcpListener, shared: &Arc<Shared>) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_current_thread().max_blocking_threads(FILE_THREADS).enable_all().build()?.block_on(
        async {
            let listener = TcpListener::from_std(listener)?;
            let [seats, doorway] =
                [shared.limits.connections, TURNED_AWAY].map(|count| Arc::new(Semaphore::new(count)));
            loop {
                let Ok((stream, _)) = listener.accept().await else {
                    // The process is out of file descriptors, or the client gave up.
                    tokio::time::sleep(Duration::from_millis(50)).await;
                    continue;
                };
                let seat = Arc::clone(&seats).try_acquire_owned();
                let (is_seated, shared) = (seat.is_ok(), Arc::clone(shared));
                if let Ok(permit) = seat.or_else(|_| Arc::clone(&doorway).try_acquire_owned()) {
                    tokio::spawn(async move {
                        converse(stream, &shared, is_seated).await;
                        drop(permit);
                    });
                }
            }
        },
    )
}

async fn converse(stream: TcpStream, shared: &Arc<Shared>, is_seated: bool) {
    let (idle, mut stream) = (if is_seated { shared.limits.idle } else { BRIEFLY }, TimeoutStream::new(stream));
    stream.set_write_timeout(Some(idle));
    let answer = service_fn(|request| async move {
        let busy = || {
            routes::busy(
                StatusCode::SERVICE_UNAVAILABLE,
                format!("the limit of {} connections is reached", shared.limits.connections),
            )
        };
        Ok::<_, Infallible>(if is_seated { routes::answer(request, shared).await } else { busy() })
    });
    let mut protocol = http1::Builder::new();
    protocol
        .timer(TokioTimer::new())
        .header_read_timeout(idle)
        .max_buf_size(HEAD_LIMIT)
        .keep_alive(is_seated)
        .half_close(true);
    // A client that leaves or talks nonsense is its own problem.
    let _ = protocol.serve_connection(TokioIo::new(Box::pin(stream)), answer).await;
}
