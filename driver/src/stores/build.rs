//! Makes a set that no store has.

use peristokes_formats::{Fault, Notice};
use peristokes_kernels::Key;
use peristokes_store::Artifact;

use super::loaded::Loaded;
use super::place::Place;
use super::places::Places;
use crate::error::{Error, Result};

/// The secret that a server wants for a build.
pub fn token() -> Option<String> {
    std::env::var("PERISTOKES_TOKEN").ok().map(|token| token.trim().to_owned()).filter(|token| !token.is_empty())
}

impl Places<'_> {
    /// Builds the set here or, where the first store is a server and there is a token, on that server.
    /// Unless it `must_be_kept`, a set that no store takes still serves this run.
    pub fn build(&self, key: Key, faults: &[Error], must_be_kept: bool) -> Result<Loaded> {
        for fault in faults {
            self.warn(format_args!("{fault}; building the set again"));
        }
        if let (Some(Place::Server(server)), Some(token)) = (self.places.first(), token()) {
            (self.notify)(Notice::new(format!("asking {} to build the operator set for {key}", server.url())));
            server.build(&key.into(), &token)?;
            return self.find(key).map_err(|faults| self.missing(key, faults));
        }
        if must_be_kept && self.folders().next().is_none() {
            let fault = Fault::new("a server builds only for those who have its token");
            return Err(Error::BadChoice(fault.help("set PERISTOKES_TOKEN, or add a folder with --store")));
        }
        self.build_here(key, must_be_kept)
    }

    fn build_here(&self, key: Key, must_be_kept: bool) -> Result<Loaded> {
        (self.notify)(Notice::new(format!("building the operator set for {key}; it is kept for later runs")));
        let set = peristokes_precompute::build(key).map_err(|error| Error::Build(Fault::new(error)))?;
        let artifact = Artifact::from(&set);
        match self.keep(&artifact) {
            Ok((hash, first)) => Ok(Loaded { set: first.unwrap_or(set), hash }),
            Err(error) if must_be_kept => Err(error),
            Err(error) => {
                self.warn(error);
                let hash = artifact.write_to(std::io::sink()).map_err(|error| Error::Build(Fault::new(error)))?;
                Ok(Loaded { set, hash })
            }
        }
    }
}
