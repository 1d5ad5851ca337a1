//! What the ranks of a distributed run say to each other. A single process is the case of one rank.

mod collectives;
mod mirror;
#[cfg(feature = "mpi")]
mod mpi;
mod pieces;
mod route;

pub(crate) use collectives::{overlap, split_by_weight};
pub(crate) use mirror::Mirror;
#[cfg(feature = "mpi")]
pub use mpi::MpiCommunicator;
pub(crate) use route::{Address, Route};

/// A group of processes that work on one problem.
///
/// Every rank makes its exchanges and sums in the same order, and always
/// from the thread that called into this library. An implementation that cannot deliver must end the job.
pub trait Communicator: Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Sends `messages[r]` to each rank r, and returns what each rank sent here. Most are empty.
    fn exchange(&self, messages: Vec<Vec<u8>>) -> Vec<Vec<u8>>;

    /// Sends each `outgoing` piece to its rank and fills each `incoming` one from its rank, with any work to do `meanwhile`. That
    /// may communicate too. Both ends list the pieces between them in the same order and lengths.
    ///
    /// The default exchanges copies first. A transport that does better need not wait for ranks with which it has no traffic.
    fn exchange_during(
        &self,
        outgoing: &[(usize, &[u8])],
        incoming: &mut [(usize, &mut [u8])],
        meanwhile: Option<&mut dyn FnMut()>,
    ) {
        pieces::fill(incoming, &self.exchange(pieces::join(self.size(), outgoing)));
        if let Some(work) = meanwhile {
            work();
        }
    }

    /// Replaces each value by its sum over the ranks. All must get the same bits.
    fn sum(&self, values: &mut [f64]);
}

/// The communicator of a process that works alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct SingleProcess;

impl Communicator for SingleProcess {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn exchange(&self, messages: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        messages
    }

    fn sum(&self, _: &mut [f64]) {}
}

pub(crate) type Comm<'a> = &'a dyn Communicator;

/// Any work to do while an exchange is under way.
pub(crate) type Meanwhile<'a> = Option<&'a mut dyn FnMut()>;
