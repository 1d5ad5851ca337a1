//! Makes a set that no store has.

use peristokes_kernels::Key;
use peristokes_store::Artifact;

use super::{Loaded, Place, Stores};
use crate::failure::{Failure, Result};
use crate::output::log;

/// The secret that a server wants for a build.
pub fn token() -> Option<String> {
    std::env::var("PERISTOKES_TOKEN").ok().map(|token| token.trim().to_owned()).filter(|token| !token.is_empty())
}

impl Stores {
    /// Builds the set here or, where the first store is a server and there is a token, on that server.
    /// Unless it `must_be_kept`, a set that no store takes still serves this run.
    pub fn build(&self, key: Key, faults: &[Failure], must_be_kept: bool) -> Result<Loaded> {
        faults.iter().for_each(|fault| log::warning(format_args!("{}; building the set again", fault.message)));
        match (&self.places[0], token()) {
            (Place::Server(server), Some(token)) => {
                log::notice(format_args!("asking {} to build the operator set for {key}", server.url()));
                server.build(&key.into(), &token)?;
                return self.find(key).map_err(|faults| self.missing(key, faults));
            }
            _ if must_be_kept && self.folders().next().is_none() => {
                return Err(Failure::input("a server builds only for those who have its token")
                    .help("set PERISTOKES_TOKEN, or add a folder with --store"));
            }
            _ => log::notice(format_args!("building the operator set for {key}; it is kept for later runs")),
        }
        let set = peristokes_precompute::build(key).map_err(Failure::other)?;
        let artifact = Artifact::from(&set);
        match self.keep(&artifact) {
            Ok((hash, first)) => Ok(Loaded { set: first.unwrap_or(set), hash }),
            Err(failure) if must_be_kept => Err(failure),
            Err(failure) => {
                log::warning(failure.message);
                Ok(Loaded { set, hash: artifact.write_to(std::io::sink()).map_err(Failure::other)? })
            }
        }
    }
}
