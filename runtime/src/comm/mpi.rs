//! A communicator over MPI.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};

use mpi::collective::{CommunicatorCollectives, SystemOperation};
use mpi::point_to_point::{Destination, Source};
use mpi::request::{LocalScope, Request};
use mpi::topology::{Communicator as _, SimpleCommunicator};
use send_wrapper::SendWrapper;

use super::{Communicator, Meanwhile};

/// MPI counts in `i32`, so longer messages go in pieces.
const LARGEST_CHUNK: usize = 1 << 30;

/// Libraries copy a message of up to about this many bytes into a buffer, which on one node both ends map. With few of them
/// under way at a time, a rank with many neighbours keeps to a few buffers.
const BUFFERED_BYTES: usize = 1 << 12;
const MOST_BUFFERED: usize = 4;

/// The ranks of an MPI communicator.
///
/// MPI needs funneled threading. Create, use and drop this, and any plan that borrows it, on the
/// thread that initialised MPI.
pub struct MpiCommunicator {
    group: SendWrapper<SimpleCommunicator>,
    rank: usize,
    size: usize,
    chunk: usize,
    sent: AtomicU64,
}

impl MpiCommunicator {
    /// Works on a duplicate of `group`, so that no message meets the caller's own. All its ranks must call this.
    pub fn new(group: &SimpleCommunicator) -> Self {
        let (rank, size) = (group.rank() as usize, group.size() as usize);
        Self { group: SendWrapper::new(group.duplicate()), rank, size, chunk: LARGEST_CHUNK, sent: AtomicU64::new(0) }
    }

    /// Cuts messages into pieces of at most this many bytes. All ranks must agree on it.
    #[must_use]
    pub fn with_chunk_size(self, bytes: usize) -> Self {
        Self { chunk: bytes.clamp(size_of::<f64>(), LARGEST_CHUNK), ..self }
    }

    /// The bytes that this rank has sent to others, or put into sums.
    pub fn bytes_sent(&self) -> u64 {
        self.sent.load(Ordering::Relaxed)
    }

    /// If `is_paced`, short messages wait their turn. That needs receivers which do nothing else.
    fn send<'a, 's>(
        &self,
        scope: &'s LocalScope<'a>,
        mut outgoing: Vec<(usize, &'a [u8])>,
        is_paced: bool,
    ) -> Vec<Pending<'a, 's>> {
        // Each rank starts with the next, so that not all wait for one.
        outgoing.sort_by_key(|(rank, _)| (rank + self.size - self.rank) % self.size);
        let (mut requests, mut buffered) = (Vec::new(), VecDeque::<Pending>::new());
        for (rank, piece) in outgoing {
            self.sent.fetch_add(piece.len() as u64, Ordering::Relaxed);
            let peer = self.group.process_at_rank(rank as i32);
            for chunk in piece.chunks(self.chunk) {
                if is_paced && chunk.len() <= BUFFERED_BYTES {
                    buffered
                        .drain(..buffered.len().saturating_sub(MOST_BUFFERED - 1))
                        .for_each(Pending::wait_without_status);
                    buffered.push_back(peer.immediate_synchronous_send(scope, chunk));
                } else {
                    requests.push(peer.immediate_send(scope, chunk));
                }
            }
        }
        requests.extend(buffered);
        requests
    }
}

type Pending<'a, 's> = Request<'a, [u8], &'s LocalScope<'a>>;

impl Communicator for MpiCommunicator {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn exchange(&self, messages: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let lengths: Vec<usize> = messages.iter().map(Vec::len).collect();
        self.sent.fetch_add(size_of_val(&lengths[1..]) as u64, Ordering::Relaxed);
        let mut expected = vec![0; self.size];
        self.group.all_to_all_into(&lengths[..], &mut expected[..]);
        let mut received: Vec<Vec<u8>> = expected.into_iter().map(|length| vec![0; length]).collect();
        let (outgoing, incoming) = (messages.iter().map(Vec::as_slice), received.iter_mut().map(Vec::as_mut_slice));
        self.exchange_during(&Vec::from_iter(outgoing.enumerate()), &mut Vec::from_iter(incoming.enumerate()), None);
        received
    }

    /// Messages between two ranks arrive in order, so they need no tags.
    fn exchange_during(&self, outgoing: &[(usize, &[u8])], incoming: &mut [(usize, &mut [u8])], meanwhile: Meanwhile) {
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, piece) in incoming {
                let peer = self.group.process_at_rank(*rank as i32);
                requests.extend(piece.chunks_mut(self.chunk).map(|chunk| peer.immediate_receive_into(scope, chunk)));
            }
            requests.extend(self.send(scope, outgoing.to_vec(), meanwhile.is_none()));
            if let Some(work) = meanwhile {
                // Many libraries move a long message only once they have been asked about it.
                requests = requests.into_iter().filter_map(|request| request.test().err()).collect();
                work();
            }
            requests.into_iter().for_each(Pending::wait_without_status);
        });
    }

    fn sum(&self, values: &mut [f64]) {
        self.sent.fetch_add(size_of_val(values) as u64, Ordering::Relaxed);
        for piece in values.chunks_mut(self.chunk / size_of::<f64>()) {
            let own = piece.to_vec();
            self.group.all_reduce_into(&own[..], piece, SystemOperation::sum());
        }
    }
}
