//! `store fetch`, `store export` and `store import`.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use peristokes_store::{Artifact, Hash, HashPrefix, read_bundle, write_bundle};

use super::print_hashes;
use crate::args::KeyArgs;
use crate::failure::{Failure, Result};
use crate::operators::{Loaded, Place, Stores, cache_folder};
use crate::output;

/// The sets that the prefixes name or, without any, all that the stores have.
fn chosen(stores: &Stores, prefixes: &[HashPrefix]) -> Result<Vec<Hash>> {
    let mut hashes = prefixes.iter().map(|prefix| stores.resolve(prefix)).collect::<Result<BTreeSet<Hash>>>()?;
    for place in stores.places.iter().filter(|_| prefixes.is_empty()) {
        hashes.extend(place.hashes()?);
    }
    Ok(hashes.into_iter().collect())
}

fn certified(origin: impl std::fmt::Display, hash: Hash, artifact: Artifact) -> Result<Artifact> {
    Loaded::certify(origin, hash, artifact.clone()).map(|_| artifact)
}

fn load(stores: &Stores, hash: &Hash) -> Result<Artifact> {
    stores.with_artifact(hash, |place, artifact| certified(place, *hash, artifact))
}

pub fn fetch(mut stores: Stores, prefixes: &[HashPrefix], keys: &KeyArgs, json: bool) -> Result<()> {
    let hashes = if keys.periodic.is_empty() {
        chosen(&stores, prefixes)?
    } else {
        let find = |key| stores.find(key).map(|loaded| loaded.hash).map_err(|faults| stores.missing(key, faults));
        keys.keys()?.into_iter().map(find).collect::<Result<_>>()?
    };
    if stores.folders().next().is_none() {
        stores.places.insert(0, Place::new(&cache_folder("peristokes")?)?);
    }
    hashes.iter().try_for_each(|hash| stores.keep(&load(&stores, hash)?).map(drop))?;
    print_hashes(&hashes, json)
}

pub fn export(stores: &Stores, prefixes: &[HashPrefix], path: &Path, json: bool) -> Result<()> {
    let (hashes, mut fault) = (chosen(stores, prefixes)?, None);
    if hashes.is_empty() {
        return Err(Failure::input("the stores hold no operator set").help("build some with `peristokes precompute`"));
    }
    let mut next =
        |hash: &Hash| load(stores, hash).map_err(|failure| io::Error::other(fault.insert(failure).message.clone()));
    let written = output::write_file(path, |out| write_bundle(out, &hashes, &mut next));
    fault.map_or(written, Err).and_then(|()| print_hashes(&hashes, json))
}

pub fn import(stores: &Stores, path: &Path, json: bool) -> Result<()> {
    let (file, mut hashes) =
        (BufReader::new(File::open(path).map_err(crate::input::text::unreadable(path))?), Vec::new());
    let keep = |hash, artifact| stores.keep(&certified(path.display(), hash, artifact)?).map(|_| hashes.push(hash));
    read_bundle(file, path, keep).map_err(|failure: Failure| failure.or_help("export and copy the file again"))?;
    print_hashes(&hashes, json)
}
