//! Clients of a mock server on loopback that lies, stalls or hangs up.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::support::*;

fn ok(length: usize, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 200 OK\r\ncontent-length: {length}\r\n\r\n").as_bytes(), body].concat()
}

/// Names `hash` for every key, and leaves each numbered download to `send`. Returns the store's
/// address, and the count of downloads.
fn mock(
    hash: &str,
    send: impl Fn(usize, &mut TcpStream) -> std::io::Result<()> + Send + Sync + 'static,
) -> (String, Arc<AtomicUsize>) {
    let (listener, downloads) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(AtomicUsize::new(0)));
    let described = format!(
        r#"{{"hash": "{hash}", "kernel": "stokes", "periodic": "xyz", "order": 5, "levels": 45, "recipe": 1, "bytes": 1}}"#
    );
    let (url, count) = (format!("http://{}", listener.local_addr().unwrap()), Arc::clone(&downloads));
    let answer = Arc::new(move |mut stream: TcpStream| {
        let head: String =
            BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        match head.contains("/v1/keys/") {
            true => stream.write_all(&ok(described.len(), described.as_bytes())),
            false => send(count.fetch_add(1, Ordering::SeqCst), &mut stream),
        }
    });
    std::thread::spawn(move || {
        for (stream, answer) in listener.incoming().flatten().take(20).zip(std::iter::repeat(answer)) {
            std::thread::spawn(move || answer(stream));
        }
    });
    (url, downloads)
}

fn sum_from(scratch: &Scratch, url: &str) -> Run {
    Run::of(scratch.command(&format!("{SUM} --no-build --store cache --store {url}")).env("PERISTOKES_TIMEOUT", "1"))
}

fn object(scratch: &Scratch, hash: &str) -> Vec<u8> {
    std::fs::read(scratch.path(&format!("a/objects/{hash}.ops"))).unwrap()
}

#[test]
fn wrong_answers_are_neither_used_nor_kept() {
    let (scratch, hash) = stocked();
    let other = scratch.run("precompute --periodic xyz --order 4 --store a").line();
    let (right, wrong) = (object(&scratch, &hash), object(&scratch, &other));
    for (named, answer, status, cause, attempts) in [
        (&hash[..], ok(wrong.len(), &wrong), 2, "does not match its hash", 1),
        (&other, ok(wrong.len(), &wrong), 1, "refers to the artifact for", 1),
        ("../../s.csv", Vec::new(), 1, "holds no hash", 0),
        (&hash, ok(1 << 40, &right), 1, "larger than the limit", 1),
        (&hash, ok(right.len(), &right[..1000]), 1, "/v1/objects/", 3),
        (&hash, Vec::new(), 1, "/v1/objects/", 3),
        (&hash, b"HTTP/1.1 302 Found\r\nlocation: /elsewhere\r\ncontent-length: 0\r\n\r\n".to_vec(), 1, "302", 1),
    ] {
        let (url, downloads) = mock(named, move |_, stream| stream.write_all(&answer));
        sum_from(&scratch, &url).fails(status, &[cause]);
        assert_eq!((downloads.load(Ordering::SeqCst), scratch.list("cache/objects")), (attempts, Vec::new()));
    }
}

#[test]
fn a_server_that_stalls_or_drips_is_given_up() {
    let (scratch, hash) = stocked();
    for pause in [30_000, 50] {
        let drip = move |_, stream: &mut TcpStream| {
            stream.write_all(&ok(1 << 20, b""))?;
            (0..30_000 / pause)
                .try_for_each(|_| stream.write_all(b"P").map(|()| std::thread::sleep(Duration::from_millis(pause))))
        };
        sum_from(&scratch, &mock(&hash, drip).0).fails(1, &["stalled"]);
    }
}

#[test]
fn a_dropped_download_is_tried_again() {
    let (scratch, hash) = stocked();
    let bytes = object(&scratch, &hash);
    let flaky = move |attempt, stream: &mut TcpStream| {
        stream.write_all(&ok(bytes.len(), &bytes[..if attempt == 0 { 5000 } else { bytes.len() }]))
    };
    assert_eq!(sum_from(&scratch, &mock(&hash, flaky).0).succeeds().stdout, scratch.run(SUM).stdout);
    assert_eq!(scratch.list("cache/objects"), [format!("{hash}.ops")]);
}

fn busy(status: &str, headers: &str) -> Vec<u8> {
    format!("HTTP/1.1 {status}\r\n{headers}content-length: 0\r\n\r\n").into_bytes()
}

#[test]
fn a_busy_server_is_asked_again_more_often_than_a_faulty_one() {
    let (scratch, hash) = stocked();
    let bytes = object(&scratch, &hash);
    let answers = [
        busy("429 Too Many Requests", "retry-after: 1\r\n"),
        busy("429 Too Many Requests", ""),
        busy("503 Service Unavailable", "retry-after: Sun, 06 Nov 1994 08:49:37 GMT\r\n"),
        ok(bytes.len(), &bytes),
    ];
    let (url, downloads) = mock(&hash, move |attempt, stream| stream.write_all(&answers[attempt]));
    assert_eq!(sum_from(&scratch, &url).succeeds().stdout, scratch.run(SUM).stdout);
    assert_eq!(downloads.load(Ordering::SeqCst), 4);
}

#[test]
fn a_server_that_asks_for_a_long_pause_is_left_in_peace() {
    let (scratch, hash) = stocked();
    let (url, downloads) = mock(&hash, |_, stream| stream.write_all(&busy("429 Slow Down", "retry-after: 7200\r\n")));
    sum_from(&scratch, &url).fails(1, &["429", "a pause of 7200 s"]);
    assert_eq!(downloads.load(Ordering::SeqCst), 1);

    let mut command = scratch.command(&format!("{SUM} --store {url}"));
    Run::of(command.env("PERISTOKES_TIMEOUT", "30s")).fails(2, &["PERISTOKES_TIMEOUT is `30s`"]);
}
