//! Several artifacts in one file: a tar archive of a list of their hashes, and then each of them.

use std::io::{self, Read, Write};
use std::path::Path;

use crate::{Artifact, Damage, Hash, StoreError};

/// The list's name, which holds the version of this format.
const LIST: &str = "peristokes-bundle-1";
const LIST_LIMIT: u64 = 1 << 20;

/// Writes the artifacts with these hashes, taking one at a time from `load`.
pub fn write_bundle(
    file: impl Write,
    hashes: &[Hash],
    mut load: impl FnMut(&Hash) -> io::Result<Artifact>,
) -> io::Result<()> {
    let mut archive = tar::Builder::new(file);
    let mut append = |name: &str, content: &[u8]| {
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        header.set_mode(0o444);
        archive.append_data(&mut header, name, content)
    };
    append(LIST, hashes.iter().map(|hash| format!("{hash}\n")).collect::<String>().as_bytes())?;
    for hash in hashes {
        let mut bytes = Vec::new();
        load(hash)?.write_to(&mut bytes)?;
        append(&format!("{hash}.ops"), &bytes)?;
    }
    archive.finish()
}

/// Hands each verified artifact of a bundle to `take`. `origin` only labels errors.
pub fn read_bundle<E: From<StoreError>>(
    file: impl Read,
    origin: &Path,
    mut take: impl FnMut(Hash, Artifact) -> Result<(), E>,
) -> Result<(), E> {
    let (mut archive, not_whole) = (tar::Archive::new(file), || StoreError::damaged(origin, Damage::NotABundle));
    // Raw entries, so that no extended header is read into memory.
    let mut entries = archive.entries().map_err(|_| not_whole())?.raw(true);
    let mut next = || entries.next().and_then(Result::ok).ok_or_else(not_whole);
    let (list, mut text) = (next()?, String::new());
    if *list.path_bytes() != *LIST.as_bytes() || list.size() > LIST_LIMIT {
        return Err(not_whole().into());
    }
    let size = list.size();
    list.take(size).read_to_string(&mut text).ok().filter(|&read| read as u64 == size).ok_or_else(not_whole)?;
    for line in text.lines() {
        let hash = line.parse().map_err(|_| not_whole())?;
        take(hash, Artifact::read_from(next()?, origin, &hash)?)?;
    }
    Ok(())
}
