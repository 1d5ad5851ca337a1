//! A store over HTTP: the messages of the routes under `/v1/`, and both ends.

#[cfg(feature = "client")]
pub mod client;
#[cfg(feature = "service")]
pub mod service;

use serde::{Deserialize, Serialize};

use crate::ArtifactKey;

#[derive(Clone, Serialize, Deserialize)]
struct KeyFields {
    kernel: String,
    periodic: String,
    order: u32,
    levels: u32,
    recipe: u32,
    /// Left out for cubes, so that every release reads their keys.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shape: Option<String>,
}

impl From<ArtifactKey> for KeyFields {
    fn from(ArtifactKey { kernel, periodicity, order, levels, recipe, shape }: ArtifactKey) -> Self {
        Self { kernel, periodic: periodicity, order, levels, recipe, shape }
    }
}

impl From<KeyFields> for ArtifactKey {
    fn from(KeyFields { kernel, periodic, order, levels, recipe, shape }: KeyFields) -> Self {
        Self { kernel, periodicity: periodic, order, levels, recipe, shape }
    }
}

#[derive(Serialize, Deserialize)]
struct Described {
    hash: String,
    #[serde(flatten)]
    key: KeyFields,
    bytes: u64,
}

#[derive(Serialize, Deserialize)]
struct Listing {
    operators: Vec<Described>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "lowercase")]
enum JobState {
    Queued,
    Running,
    Done { hash: String },
    Failed { error: String },
}

#[derive(Serialize, Deserialize)]
struct Refusal {
    error: String,
}
