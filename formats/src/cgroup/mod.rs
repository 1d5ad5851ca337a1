//! The limits of Linux's control groups, by which containers and batch jobs are confined.

pub mod cpu;
pub mod memory;

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    /// All controllers share a hierarchy without a name.
    Two,
}

/// One of this process's groups, or an ancestor of it.
struct Group {
    version: Version,
    folder: PathBuf,
}

impl Group {
    /// Empty if there is no such file.
    fn read(&self, name: &str) -> String {
        read_to_string(self.folder.join(name)).unwrap_or_default()
    }
}

/// All in which the `controller` may limit this process. `root` holds `proc` and the mounts.
fn groups(root: &Path, controller: &str) -> Vec<Group> {
    let [memberships, mounts] =
        ["proc/self/cgroup", "proc/self/mountinfo"].map(|name| read_to_string(root.join(name)).unwrap_or_default());
    let mut groups = Vec::new();
    for version in [Version::One, Version::Two] {
        let Some(own) = memberships.lines().find_map(|line| version.membership(controller, line)) else { continue };
        for (mount_point, below) in mounts.lines().filter_map(|line| version.locate(controller, own, line)) {
            groups.extend(below.ancestors().map(|level| Group { version, folder: root.join(mount_point).join(level) }));
        }
    }
    groups
}

impl Version {
    /// From a line such as `4:memory:/slurm/job_7`, or `0::/slurm/job_7` in version 2.
    fn membership<'a>(self, controller: &str, line: &'a str) -> Option<&'a Path> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let wanted = if self == Self::One { controller } else { "" };
        controllers.split(',').any(|name| name == wanted).then_some(Path::new(group))
    }

    /// The mount point and the group's path below it, both relative, if this line of `mountinfo` shows the group. A
    /// container may have only its own part of the hierarchy mounted.
    fn locate<'a>(self, controller: &str, group: &Path, line: &'a str) -> Option<(&'a str, PathBuf)> {
        let (place, kind) = line.split_once(" - ")?;
        let [_, _, _, top, mount_point, ..] = place.split(' ').collect::<Vec<_>>()[..] else { return None };
        let [file_system, _, options] = kind.split(' ').collect::<Vec<_>>()[..] else { return None };
        let is_hierarchy = match self {
            Self::One => file_system == "cgroup" && options.split(',').any(|option| option == controller),
            Self::Two => file_system == "cgroup2",
        };
        let below = group.strip_prefix(top).ok().filter(|_| is_hierarchy)?;
        Some((mount_point.trim_start_matches('/'), below.to_owned()))
    }
}

/// In lines that each start with a name and a number, as the kernel's statistics do.
pub fn number_named(name: &str, text: &str) -> Option<u64> {
    text.lines()
        .map(str::split_whitespace)
        .find_map(|mut words| (words.next()? == name).then(|| words.next())??.parse().ok())
}

#[cfg(test)]
mod mock {
    pub const HYBRID: &str = "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct\n\
                              36 32 0:33 / /cg/memory rw shared:9 - cgroup cgroup rw,memory\n\
                              42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n";

    pub fn root_with(groups: &str, mounts: &str, files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)].iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(path, text)).unwrap();
        }
        root
    }
}
