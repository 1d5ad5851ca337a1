//! A table that grows by whole outputs, and whose valid length the checkpoint holds.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use blake3::Hasher;
use peristokes_store::sync_if_supported;

use crate::error::{Error, Result};
use crate::output::file::cannot_write;
use crate::output::folder::{Held, Pending, Version};

pub struct Log {
    name: &'static str,
    path: PathBuf,
    file: File,
    /// Of all that is valid.
    hasher: Hasher,
}

impl Log {
    /// A new table, unless the run can go on in the one that is there. Another hard link to that must keep its content.
    pub fn draft(folder: &Held, name: &str, header: &str, counted: u64) -> Result<Option<Pending>> {
        let path = folder.join(name);
        match counted {
            0 => folder.draft(name, |out| writeln!(out, "{header}")).map(Some),
            _ if has_other_links(&path) => {
                folder.draft(name, |out| io::copy(&mut File::open(&path)?.take(counted), out).map(drop)).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Cuts off what lies beyond the `counted` bytes. A table of which none are counted has just been started.
    pub fn open(folder: &mut Held, name: &'static str, counted: u64) -> Result<Self> {
        let path = folder.join(name);
        // Windows refuses to shorten a file that is open for appending.
        let file = File::options().read(true).write(true).open(&path).map_err(cannot_write(&path))?;
        let mut hasher = Hasher::new();
        let valid = if counted > 0 { counted } else { file.metadata().map_err(cannot_write(&path))?.len() };
        hasher.update_reader((&file).take(valid)).map_err(cannot_write(&path))?;
        let log = Self { name, path, file, hasher };
        folder.list(&[log.version()])?;
        log.file.set_len(log.bytes()).map_err(cannot_write(&log.path))?;
        Ok(log)
    }

    pub fn bytes(&self) -> u64 {
        self.hasher.count()
    }

    pub fn version(&self) -> (&'static str, Version) {
        (self.name, Version::of(&self.hasher))
    }

    /// Adds all of `rows`, or none.
    pub fn append(&mut self, rows: &str) -> Result<()> {
        let attempt = |mut file: &File| {
            file.seek(SeekFrom::Start(self.bytes()))?;
            file.write_all(rows.as_bytes())?;
            sync_if_supported(file)
        };
        if let Err(error) = attempt(&self.file) {
            let _ = self.file.set_len(self.bytes());
            return Err(self.failed(error));
        }
        self.hasher.update(rows.as_bytes());
        Ok(())
    }

    /// The numbers in these columns, for each row that has them all.
    pub fn read<const N: usize>(&mut self, names: [&str; N]) -> Result<Vec<[f64; N]>> {
        self.file.rewind().map_err(|error| self.failed(error))?;
        let mut lines = BufReader::new(&self.file).lines();
        let header = lines.next().transpose().map_err(|error| self.failed(error))?.unwrap_or_default();
        let places = names.map(|name| header.split(',').position(|column| column == name));
        let numbers = |row: String| {
            let cells: Vec<&str> = row.split(',').collect();
            let found: Vec<f64> = places.iter().filter_map(|&place| cells.get(place?)?.parse().ok()).collect();
            found.try_into().ok()
        };
        let rows = lines.filter_map(|row| row.map(numbers).transpose());
        rows.collect::<io::Result<_>>().map_err(|error| self.failed(error))
    }

    fn failed(&self, error: io::Error) -> Error {
        Error::write_failed(error).at(self.path.display()).help("make room, and go on with --resume")
    }
}

#[cfg(unix)]
fn has_other_links(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| std::os::unix::fs::MetadataExt::nlink(&file) > 1)
}

#[cfg(not(unix))]
fn has_other_links(_: &Path) -> bool {
    false
}
