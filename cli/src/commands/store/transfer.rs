//! `store fetch`, `store export` and `store import`.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use peristokes_driver::Error;
use peristokes_driver::internal::{Loaded, Place, Places, cache_folder};
use peristokes_formats::internal::{spare_inputs, unreadable, write_file};
use peristokes_store::{Artifact, Hash, HashPrefix, read_bundle, write_bundle};

use super::print_hashes;
use crate::args::KeyArgs;
use crate::failure::{Failure, Result};

type Stored<T> = std::result::Result<T, Error>;

/// The sets that the prefixes name or, without any, all that the stores have.
fn chosen(stores: &Places, prefixes: &[HashPrefix]) -> Result<Vec<Hash>> {
    let mut hashes = prefixes.iter().map(|prefix| stores.resolve(prefix)).collect::<Stored<BTreeSet<Hash>>>()?;
    for place in stores.places.iter().filter(|_| prefixes.is_empty()) {
        hashes.extend(place.hashes()?);
    }
    Ok(hashes.into_iter().collect())
}

fn certified(origin: impl std::fmt::Display, hash: Hash, artifact: Artifact) -> Stored<Artifact> {
    Loaded::certify(origin, hash, artifact.clone()).map(|_| artifact)
}

fn load(stores: &Places, hash: &Hash) -> Stored<Artifact> {
    stores.with_artifact(hash, |place, artifact| certified(place, *hash, artifact))
}

pub fn fetch(mut stores: Places, prefixes: &[HashPrefix], keys: &KeyArgs, json: bool) -> Result<()> {
    let hashes = if keys.periodic.is_empty() {
        chosen(&stores, prefixes)?
    } else {
        let find = |(cell, key)| {
            stores.find(&[key]).map(|loaded| loaded.hash).map_err(|faults| stores.missing(cell, key, faults))
        };
        keys.keys()?.into_iter().map(find).collect::<Stored<_>>()?
    };
    if stores.folders().next().is_none() {
        stores.places.insert(0, Place::new(&cache_folder("peristokes")?)?);
    }
    hashes.iter().try_for_each(|hash| stores.keep(&load(&stores, hash)?).map(drop))?;
    print_hashes(&hashes, json)
}

pub fn export(stores: &Places, prefixes: &[HashPrefix], path: &Path, json: bool) -> Result<()> {
    let hashes = chosen(stores, prefixes)?;
    if hashes.is_empty() {
        return Err(Failure::input("the stores hold no operator set").help("build some with `peristokes precompute`"));
    }
    spare_inputs(path, &stores.files())?;
    // A set that cannot be loaded ends the writing, and is then the cause to tell.
    let mut unloadable = None;
    let mut next =
        |hash: &Hash| load(stores, hash).map_err(|error| io::Error::other(unloadable.insert(error).to_string()));
    let written = write_file(path, |out| write_bundle(out, &hashes, &mut next));
    if let Some(error) = unloadable {
        return Err(error.into());
    }
    written?;
    print_hashes(&hashes, json)
}

pub fn import(stores: &Places, path: &Path, json: bool) -> Result<()> {
    let file = BufReader::new(File::open(path).map_err(unreadable(path))?);
    let mut hashes = Vec::new();
    let keep = |hash, artifact| stores.keep(&certified(path.display(), hash, artifact)?).map(|_| hashes.push(hash));
    match read_bundle(file, path, keep).map_err(Failure::from) {
        Ok(()) => print_hashes(&hashes, json),
        Err(failure) if failure.fault.cure.is_none() => Err(failure.help("export and copy the file again")),
        Err(failure) => Err(failure),
    }
}
