//! Reads a store that a server offers. Nothing that it sends is trusted.

mod connection;
mod forwarding;
mod proxy;
mod retry;

use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use ureq::Body;
use ureq::http::response::Parts;
use ureq::http::{StatusCode, Uri};

use super::{Described, JobState, KeyFields, Listing, Refusal};
use crate::{Artifact, ArtifactKey, Entry, Hash, StoreError};
use connection::Connection;
use retry::{Outlook, Retries};

/// How long a busy server is waited for. A place in its queue comes free only when a build ends.
const WAIT_TO_READ: Duration = Duration::from_secs(60);
const WAIT_FOR_QUEUE: Duration = Duration::from_secs(600);

/// The largest artifact that the format allows, and a listing of some 50,000.
const ARTIFACT_LIMIT: u64 = 520 << 20;
const JSON_LIMIT: u64 = 8 << 20;

/// Bytes a second, below which an answer counts as stalled.
const SLOWEST: f64 = 20e3;

/// A full queue of the largest sets takes minutes.
const LONGEST_BUILD: Duration = Duration::from_secs(3600);
const POLL: Duration = Duration::from_millis(250);

/// A store on a server.
#[derive(Clone, Debug)]
pub struct HttpStore {
    url: String,
    connection: Connection,
    patience: Duration,
}

impl HttpStore {
    /// The store at an `http://` or `https://` address. A request fails, and is tried twice more, once
    /// the server has been silent for `patience`. One that answers 429 or sends `Retry-After` is waited for.
    /// Certificates are checked against the system's, and `http_proxy`, `https_proxy`, `all_proxy` and `no_proxy` hold.
    pub fn new(url: &str, patience: Duration) -> Result<Self, StoreError> {
        let refuse = |url: &str, reason: &str| StoreError::Server { url: url.to_owned(), reason: reason.to_owned() };
        // Addresses appear in messages, so they must hold no secret.
        if let Some((_, host)) = url.rsplit_once('@') {
            return Err(refuse(host, "a store's address takes no user or password"));
        }
        let is_web = |uri: &Uri| matches!(uri.scheme_str(), Some("http" | "https")) && uri.host().is_some();
        let uri = url.parse().ok().filter(is_web);
        let uri = uri.ok_or_else(|| refuse(url, "this is no http:// or https:// address"))?;
        let connection = Connection::to(&uri, patience, LONGEST_BUILD);
        Ok(Self { url: url.trim_end_matches('/').to_owned(), connection, patience })
    }

    /// The address.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// What the server says that it has.
    pub fn entries(&self) -> Result<Vec<Entry>, StoreError> {
        let listing: Listing =
            self.json("operators", None)?.ok_or_else(|| self.fault("operators", "this is no store"))?;
        let entry = |Described { hash, key, bytes }| {
            let hash = self.hash_from("operators", &hash)?;
            Ok(Entry { hash, key: key.into(), bytes, path: self.address(&format!("objects/{hash}")).into() })
        };
        listing.operators.into_iter().map(entry).collect()
    }

    /// The verified artifact for `key`, and its hash.
    pub fn get_with_hash(&self, key: &ArtifactKey) -> Result<(Hash, Artifact), StoreError> {
        let route = format!("keys/{key}");
        let described: Described = self.json(&route, None)?.ok_or_else(|| StoreError::MissingKey(key.clone()))?;
        let hash = self.hash_from(&route, &described.hash)?;
        match self.load(&hash)? {
            artifact if artifact.key == *key => Ok((hash, artifact)),
            other => Err(self.fault(&route, crate::Damage::WrongKey(other.key))),
        }
    }

    /// The verified artifact with this hash.
    pub fn load(&self, hash: &Hash) -> Result<Artifact, StoreError> {
        let route = format!("objects/{hash}");
        let bytes = self.request(&route, None, ARTIFACT_LIMIT)?.ok_or(StoreError::MissingHash(*hash))?;
        Artifact::read_from(&bytes[..], Path::new(&self.address(&route)), hash)
    }

    /// Has the server build the artifact for `key`, and waits until it has.
    pub fn build(&self, key: &ArtifactKey, token: &str) -> Result<Hash, StoreError> {
        let (job, start) = (format!("builds/{key}"), Instant::now());
        let body = serde_json::to_string(&KeyFields::from(key.clone())).map_err(|error| self.fault(&job, error))?;
        let mut state = self.json("builds", Some((token, &body)))?;
        while start.elapsed() < LONGEST_BUILD {
            match state.ok_or_else(|| self.fault(&job, "the server knows no such job"))? {
                JobState::Done { hash } => return self.hash_from(&job, &hash),
                JobState::Failed { error } => return Err(self.fault(&job, printable(&error))),
                JobState::Queued | JobState::Running => thread::sleep(POLL),
            }
            state = self.json(&job, None)?;
        }
        Err(self.fault(&job, "the build has not finished in an hour"))
    }

    fn address(&self, route: &str) -> String {
        format!("{}/v1/{route}", self.url)
    }

    fn fault(&self, route: &str, reason: impl ToString) -> StoreError {
        StoreError::Server { url: self.address(route), reason: reason.to_string() }
    }

    fn hash_from(&self, route: &str, text: &str) -> Result<Hash, StoreError> {
        text.parse().map_err(|_| self.fault(route, "the answer holds no hash"))
    }

    fn json<T: DeserializeOwned>(&self, route: &str, post: Option<(&str, &str)>) -> Result<Option<T>, StoreError> {
        let parse = |bytes: Vec<u8>| {
            serde_json::from_slice(&bytes).map_err(|_| self.fault(route, "the answer is not that of a store"))
        };
        self.request(route, post, JSON_LIMIT)?.map(parse).transpose()
    }

    /// The answer's body, or `None` for "not found". `post` is a token and a body.
    fn request(&self, route: &str, post: Option<(&str, &str)>, limit: u64) -> Result<Option<Vec<u8>>, StoreError> {
        let allowance = if post.is_some() { WAIT_FOR_QUEUE } else { WAIT_TO_READ };
        let mut retries = Retries::within(allowance.max(self.patience));
        loop {
            let (reason, outlook) = match self.attempt(route, post, limit) {
                Ok((head, body)) if head.status.is_success() => return Ok(Some(body)),
                Ok((head, _)) if head.status == StatusCode::NOT_FOUND => return Ok(None),
                Ok((head, body)) => (refusal_in_words(&head, &body), Outlook::of(&head)),
                Err(error) if error.kind() == io::ErrorKind::FileTooLarge => (error.to_string(), Outlook::Hopeless),
                Err(error) => (error.to_string(), Outlook::MayPass),
            };
            match retries.next_pause(outlook) {
                Some(pause) => thread::sleep(pause),
                None => return Err(self.fault(route, reason + &self.connection.remark)),
            }
        }
    }

    /// A thread does the waiting, because the agent can only limit a transfer's whole time.
    fn attempt(&self, route: &str, post: Option<(&str, &str)>, limit: u64) -> io::Result<(Parts, Vec<u8>)> {
        let (agent, url) = (self.connection.agent.clone(), format!("{}/v1/{route}", self.connection.base));
        let (sender, pieces) = mpsc::sync_channel(16);
        let post = post.map(|(token, body)| (format!("Bearer {token}"), body.to_owned()));
        let transfer = thread::Builder::new().spawn(move || {
            let response = match post {
                None => agent.get(url).call(),
                Some((token, body)) => {
                    agent.post(url).header("authorization", token).content_type("application/json").send(body)
                }
            };
            let (head, body) = response.map_err(ureq::Error::into_io)?.into_parts();
            read_within(body, limit, |count| sender.send(count).is_ok()).map(|bytes| (head, bytes))
        })?;
        let mut deadline = Instant::now() + self.patience;
        loop {
            match pieces.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(count) => {
                    deadline =
                        (deadline + Duration::from_secs_f64(count as f64 / SLOWEST)).min(Instant::now() + self.patience)
                }
                Err(RecvTimeoutError::Timeout) => {
                    return Err(io::Error::new(io::ErrorKind::TimedOut, "the server has stalled"));
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return transfer.join().map_err(|_| io::Error::other("the transfer failed"))?;
                }
            }
        }
    }
}

/// Reads for as long as `is_wanted` approves each piece's size.
fn read_within(body: Body, limit: u64, is_wanted: impl Fn(usize) -> bool) -> io::Result<Vec<u8>> {
    let claimed = body.content_length().unwrap_or(0);
    let (mut reader, mut bytes, mut piece) = (body.into_reader(), Vec::new(), vec![0; 1 << 16]);
    while claimed.max(bytes.len() as u64) <= limit {
        let count = reader.read(&mut piece)?;
        if count == 0 || !is_wanted(count) {
            return Ok(bytes);
        }
        bytes.extend(&piece[..count]);
    }
    Err(io::Error::new(
        io::ErrorKind::FileTooLarge,
        format!("the answer is larger than the limit of {} MiB", limit >> 20),
    ))
}

fn refusal_in_words(head: &Parts, body: &[u8]) -> String {
    let pause = match Outlook::of(head) {
        Outlook::Busy(pause) if !pause.is_zero() => format!(" and asks for a pause of {} s", pause.as_secs()),
        _ => String::new(),
    };
    let said = serde_json::from_slice(body).map(|Refusal { error }| format!(": {}", printable(&error)));
    format!("the server answers {}{pause}{}", head.status.as_u16(), said.unwrap_or_default())
}

/// A server's words, made safe for a terminal.
fn printable(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(300).collect()
}
