//! Offers a folder store over HTTP, and builds artifacts on request.

mod connections;
mod records;
mod routes;

use std::net::TcpListener;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use super::JobState;
use crate::{Artifact, ArtifactKey, FolderStore, Hash, StoreError};
use records::Records;

/// What the service needs to know about its artifacts. Errors are shown to the client.
pub trait Builder: Send + Sync + 'static {
    /// The full key for a request, if it can and may be built.
    fn key(&self, periodicity: &str, order: u32, levels: Option<u32>) -> Result<ArtifactKey, String>;

    /// A `key` from [`Builder::key`], for the cell that a request describes. By default no cell may be described.
    fn key_for_cell(&self, key: ArtifactKey, cell: &RequestedCell) -> Result<ArtifactKey, String> {
        let _ = cell;
        Err(format!("this server builds `{}` operators for cubes alone", key.kernel))
    }

    /// Builds the artifact for a key that it gave.
    fn build(&self, key: &ArtifactKey) -> Result<Artifact, String>;

    /// Whether an intact artifact is also a right one.
    fn accepts(&self, artifact: Artifact) -> bool;
}

/// How a request for a build describes a cell that is no cube.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RequestedCell {
    /// The sides of a box.
    Lengths(Vec<f64>),
    /// The edges of any cell.
    Vectors(Vec<[f64; 3]>),
    /// The [`ArtifactKey::shape`] itself.
    Shape(String),
}

/// What the service refuses to go beyond.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Builds that wait or run.
    pub queue: usize,
    /// Open connections.
    pub connections: usize,
    /// How long a client may take over a request, or leave an answer unread.
    pub idle: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self { queue: 64, connections: 256, idle: Duration::from_secs(30) }
    }
}

/// The service, before it runs.
pub struct Service {
    shared: Arc<Shared>,
    wake_ups: mpsc::Receiver<Result<(), StoreError>>,
}

struct Shared {
    store: FolderStore,
    records: Records,
    builder: Box<dyn Builder>,
    /// Comparing hashes takes the same time wherever they differ.
    token: Option<blake3::Hash>,
    limits: Limits,
    /// Tells the building thread of a new job, or that the listener has failed.
    wake: mpsc::Sender<Result<(), StoreError>>,
}

impl Service {
    /// Keeps its job queue and catalogue in `state`, a local folder that no other process uses.
    /// Without a `token`, it builds nothing.
    pub fn new(
        store: FolderStore,
        state: &Path,
        builder: impl Builder,
        token: Option<&str>,
        limits: Limits,
    ) -> Result<Self, StoreError> {
        let (records, (wake, wake_ups)) = (Records::open(state)?, mpsc::channel());
        records.catalogue(&store)?;
        let token = token.filter(|token| !token.is_empty()).map(|token| blake3::hash(token.as_bytes()));
        Ok(Self {
            shared: Arc::new(Shared { store, records, builder: Box::new(builder), token, limits, wake }),
            wake_ups,
        })
    }

    /// Serves until something fails. Builds run on this thread, one at a time.
    pub fn run(self, listener: TcpListener) -> Result<std::convert::Infallible, StoreError> {
        let (shared, network) = (&self.shared, Arc::clone(&self.shared));
        let listen = move || {
            network.wake.send(connections::serve(listener, &network).map_err(StoreError::io(Path::new("the listener"))))
        };
        std::thread::Builder::new().spawn(listen).map_err(StoreError::io(Path::new("the listener")))?;
        loop {
            while let Some(key) = shared.token.map(|_| shared.records.start_next()).transpose()?.flatten() {
                let built = panic::catch_unwind(AssertUnwindSafe(|| shared.build(&key)));
                let state = match built.unwrap_or_else(|_| Err("the build crashed".to_owned())) {
                    Ok(hash) => JobState::Done { hash: hash.to_string() },
                    Err(error) => JobState::Failed { error },
                };
                shared.records.finish(&key, state)?;
            }
            self.wake_ups.recv().unwrap_or(Ok(()))?;
        }
    }
}

impl Shared {
    fn sound_artifact(&self, key: &ArtifactKey) -> Option<Hash> {
        let (hash, artifact) = self.store.get_with_hash(key).ok()?;
        self.builder.accepts(artifact).then_some(hash)
    }

    fn build(&self, key: &ArtifactKey) -> Result<Hash, String> {
        let publish = |artifact| {
            self.store.put(&artifact, |theirs| self.builder.accepts(theirs)).map_err(|error| error.to_string())
        };
        self.sound_artifact(key).map_or_else(|| self.builder.build(key).and_then(publish), Ok)
    }
}
