//! A folder that one run has to itself. Whatever stops that run, the files that remain are of one run, and listed.

use std::fs;
use std::io::{self, Seek, Write};
use std::path::PathBuf;

use super::contents::{FRAMES, frame_number};
use super::list_file::ListFile;
use super::listing::{Listing, Version};
use super::{Fate, Folder};
use crate::error::Result;
use crate::output::file::{Draft, Writer, cannot_write, draft_file, keep_permissions, remove_drafts, replaced_file};

pub struct Held {
    folder: Folder,
    list: ListFile,
    listing: Listing,
    earlier: Vec<String>,
}

/// A file that is on the disk, but not yet under its name.
pub struct Pending {
    name: String,
    /// `None` if the name stands for a stream, which has had its content.
    draft: Option<(Draft, Version)>,
}

impl Held {
    pub(super) fn new(folder: Folder, list: ListFile, listing: Listing, earlier: Vec<String>) -> Self {
        remove_drafts(&folder.path);
        remove_drafts(&folder.join(FRAMES));
        Self { folder, list, listing, earlier }
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// The files of an earlier run that this one changes.
    pub fn earlier(&self) -> &[String] {
        &self.earlier
    }

    pub fn draft(&self, name: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Pending> {
        let with_version = |draft: Draft| {
            draft.file().rewind()?;
            Version::read(draft.file()).map(|version| (draft, version))
        };
        let path = self.join(name);
        let draft = draft_file(&path, Writer::Holder, write).and_then(|draft| draft.map(with_version).transpose());
        Ok(Pending { name: name.to_owned(), draft: draft.map_err(cannot_write(&path))? })
    }

    /// Clears the earlier run, and then publishes this one's first `files`. All that takes room on the disk comes first.
    pub fn start(&mut self, files: Vec<Pending>, fate: &dyn Fn(&str) -> Fate) -> Result<()> {
        self.listing.retain(|name| matches!(fate(name), Fate::Kept | Fate::Continued));
        versions(&files).for_each(|(name, version)| self.listing.add(name, version));
        let list = self.list.draft(&self.listing)?;

        let earlier = self.earlier.iter().filter(|name| fate(name) != Fate::Continued);
        let outdated: Vec<_> = earlier.filter_map(|name| Some((name, replaced_file(&self.join(name))?))).collect();
        for (name, path) in &outdated {
            let comes_later = fate(name) == Fate::Replaced && files.iter().all(|file| file.name != **name);
            if comes_later && frame_number(name).is_none() {
                keep_permissions(path).map_err(cannot_write(path))?;
            }
        }
        outdated.iter().try_for_each(|(_, path)| fs::remove_file(path).map_err(cannot_write(path)))?;

        self.list.replace_with(list)?;
        self.publish(files)
    }

    /// Lists and publishes further files of this run. In a long one, someone may have taken their names.
    pub fn add(&mut self, files: Vec<Pending>) -> Result<()> {
        for file in &files {
            self.folder.is_to_change(&self.listing, &file.name, Fate::Replaced)?;
        }
        self.list(&versions(&files).collect::<Vec<_>>())?;
        self.publish(files)
    }

    /// Lists what these files now hold.
    pub fn list(&mut self, versions: &[(&str, Version)]) -> Result<()> {
        versions.iter().for_each(|&(name, version)| self.listing.add(name, version));
        self.list.append(&versions.iter().map(|(name, version)| version.line(name)).collect::<String>())
    }

    /// Publishes files in their order. They must be listed, or else be known by their looks.
    pub fn publish(&self, files: Vec<Pending>) -> Result<()> {
        for Pending { name, draft } in files {
            draft.map_or(Ok(()), |(draft, _)| draft.publish()).map_err(cannot_write(&self.join(&name)))?;
        }
        Ok(())
    }
}

fn versions(files: &[Pending]) -> impl Iterator<Item = (&str, Version)> {
    files.iter().filter_map(|file| Some((file.name.as_str(), file.draft.as_ref()?.1)))
}
