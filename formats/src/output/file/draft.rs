//! A file under a temporary name, until it is whole.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::access;
use super::destination::folder_of;

const WITHDRAWN_PREFIX: &str = ".peristokes-outdated-";

/// Who writes a draft, and so who may clear it away.
#[derive(Clone, Copy)]
pub enum Writer {
    /// Any number of processes may be at work in one folder.
    Anyone,
    /// The one run that holds its folder.
    Holder,
}

impl Writer {
    fn prefix(self) -> &'static str {
        match self {
            Self::Anyone => ".peristokes-unfinished-",
            Self::Holder => ".peristokes-draft-",
        }
    }
}

/// It is removed unless it gets published.
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
    /// An empty draft for `path`, open to those who could use the file that it will replace.
    pub fn of(path: &Path, writer: Writer) -> io::Result<Self> {
        let former = [path.to_owned(), withdrawn(path)].into_iter().find(|former| former.is_file());
        let mut builder = tempfile::Builder::new();
        builder.prefix(writer.prefix());
        // The default lets only the owner in. A mode that is given at creation follows the umask.
        #[cfg(unix)]
        if former.is_none() {
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        // The draft's own name would only confuse.
        let file = builder.tempfile_in(folder_of(path)).map_err(|error| error.kind())?;
        if let Some(former) = former {
            access::copy(&former, file.as_file())?;
        }
        Ok(Self { file, path: path.to_owned() })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn publish(self) -> io::Result<()> {
        self.file.into_temp_path().persist(&self.path)?;
        let _ = fs::remove_file(withdrawn(&self.path));
        Ok(())
    }
}

fn withdrawn(path: &Path) -> PathBuf {
    let mut name = OsString::from(WITHDRAWN_PREFIX);
    name.extend(path.file_name());
    path.with_file_name(name)
}

/// Keeps a file's permissions in an empty, hidden one, until a new file takes its name.
pub fn keep_permissions(path: &Path) -> io::Result<()> {
    Ok(Draft::of(path, Writer::Holder)?.file.into_temp_path().persist(withdrawn(path))?)
}

/// Removes what a killed run was writing. Only the folder's holder may.
pub fn remove_drafts(folder: &Path) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(Writer::Holder.prefix()))
        .for_each(|entry| drop(fs::remove_file(entry.path())));
}
