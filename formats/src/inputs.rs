//! The files that a run reads. Its result names them, and nothing that it writes may replace them.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf, absolute};

use serde::Serialize;

use crate::error::{Error, Result};
use crate::fault::Fault;

/// What a run read. Each hash is the BLAKE3 of a file as it is stored, or `None` for a pipe.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct InputReport {
    /// The case, packing or sources, as the user named it. `None` for the text of a case that a program wrote.
    pub name: Option<String>,
    /// Of that file or text.
    pub hash: Option<String>,
    /// The hash of each further file, by its name: packings, probes, an `.nfo` file or targets.
    pub files: BTreeMap<String, Option<String>>,
}

#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Inputs {
    pub report: InputReport,
    /// Absolute, since a flow may be written after the working directory has changed.
    paths: Vec<PathBuf>,
}

impl Inputs {
    /// The first file is the one that the user named.
    pub fn of_files(first: &Path, further: &[PathBuf]) -> Self {
        let mut inputs = Self::new(Some(first.display().to_string()), hash_of(first), further);
        inputs.paths.extend(absolute(first));
        inputs
    }

    pub(crate) fn of_text(text: &str, further: &[PathBuf]) -> Self {
        Self::new(None, Some(blake3::hash(text.as_bytes()).to_string()), further)
    }

    fn new(name: Option<String>, hash: Option<String>, further: &[PathBuf]) -> Self {
        let mut files = BTreeMap::new();
        for path in further {
            files.entry(path.display().to_string()).or_insert_with(|| hash_of(path));
        }
        Self { report: InputReport { name, hash, files }, paths: further.iter().flat_map(absolute).collect() }
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }
}

/// A pipe cannot be read again.
fn hash_of(path: &Path) -> Option<String> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    Some(blake3::Hasher::new().update_reader(file).ok()?.finalize().to_string())
}

/// Refuses an `output` that is one of the `inputs`, under whatever name.
pub fn spare_inputs(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    // The comparison opens both, which a pipe would not survive.
    let is_output = |input: &&PathBuf| input.is_file() && same_file::is_same_file(input, output).unwrap_or(false);
    match output.is_file().then(|| inputs.iter().find(is_output)).flatten() {
        Some(input) => {
            let what = format!("writing {} would replace the input {}", output.display(), input.display());
            Err(Error::Unwritable(Fault::new(what).help("give --out another place")))
        }
        None => Ok(()),
    }
}
