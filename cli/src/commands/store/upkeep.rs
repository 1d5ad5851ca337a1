//! `store verify`, `store pin` and `store gc`.

use peristokes_driver::internal::{Loaded, Places, REPAIR};
use peristokes_formats::internal::write_json;
use peristokes_store::{HashPrefix, StoreError};
use serde_json::json;

use super::print_hashes;
use crate::failure::{Failure, Result};
use crate::log;
use crate::stdout::print;

pub fn verify(stores: &Places, deep: bool, json: bool) -> Result<()> {
    let (mut checked, mut faults) = (0, Vec::new());
    for place in &stores.places {
        for hash in place.hashes()? {
            checked += 1;
            match place.load(&hash) {
                Ok(artifact) if deep => {
                    faults.extend(Loaded::certify(place, hash, artifact).err().map(|error| error.to_string()))
                }
                Ok(_) | Err(StoreError::MissingHash(_)) => {}
                Err(error) => faults.push(error.to_string()),
            }
        }
        let references = place.folder().map(|folder| folder.check_references()).transpose()?;
        faults.extend(references.iter().flatten().map(ToString::to_string));
    }
    print(|out| {
        if json {
            return write_json(out, &json!({"checked": checked, "faults": faults}));
        }
        faults.iter().try_for_each(|fault| writeln!(out, "{fault}"))?;
        writeln!(out, "{checked} operator sets checked, {} faults", faults.len())
    })?;
    faults.first().map_or(Ok(()), |first| {
        Err(Failure::other(format!("{} files are at fault; {first}", faults.len())).help(REPAIR))
    })
}

pub fn pin(stores: &Places, prefixes: &[HashPrefix], remove: bool, json: bool) -> Result<()> {
    let hashes = prefixes.iter().map(|prefix| stores.resolve(prefix)).collect::<std::result::Result<Vec<_>, _>>()?;
    for hash in &hashes {
        let mut holders = stores
            .folders()
            .filter(|folder| if remove { folder.is_pinned(hash) } else { folder.path_of(hash).exists() });
        match holders.next() {
            Some(folder) if remove => folder.unpin(hash)?,
            Some(folder) => folder.pin(hash)?,
            None if remove => {}
            None => {
                return Err(Failure::input(format!("no folder has the operator set {hash}"))
                    .help("`peristokes store fetch` it first"));
            }
        }
    }
    print_hashes(&hashes, json)
}

/// Only the first folder is cleaned: those after it are usually other people's.
pub fn collect_garbage(stores: &Places, dry_run: bool, all: bool, json: bool) -> Result<()> {
    let folder = stores
        .folders()
        .next()
        .ok_or_else(|| Failure::input("there is no folder to clean").help("name one with --store"))?;
    let mut garbage = folder.garbage(all)?;
    let found = garbage.len();
    garbage.retain(|file| dry_run || folder.discard(file).map_err(log::warning).is_ok());
    let (bytes, verb) =
        (garbage.iter().map(|file| file.bytes).sum::<u64>(), if dry_run { "would remove" } else { "removed" });
    let files: Vec<_> = garbage.iter().map(|file| file.path.to_string_lossy()).collect();
    print(|out| {
        if json {
            return write_json(out, &json!({"dry_run": dry_run, "files": files, "bytes": bytes}));
        }
        files.iter().try_for_each(|file| writeln!(out, "{verb} {file}"))?;
        writeln!(out, "{verb} {} files, {:.1} MB", files.len(), bytes as f64 / 1e6)
    })?;
    if files.len() == found {
        Ok(())
    } else {
        Err(Failure::other(format!("{} files could not be removed", found - files.len())))
    }
}
