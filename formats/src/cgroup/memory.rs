//! The memory that control groups leave.

use std::path::Path;

use super::{Group, Version, groups, number_named};

/// The bytes left in the tightest of this process's groups and their ancestors. `root` holds `proc` and the mounts.
pub fn room(root: &Path) -> Option<u64> {
    groups(root, "memory").iter().filter_map(room_in).min()
}

fn room_in(group: &Group) -> Option<u64> {
    // What is held is what the kernel cannot drop, as it can cached files.
    let (limit_files, held): (&[&str], _) = match group.version {
        Version::One => (&["memory.limit_in_bytes"], ["total_rss", "total_shmem"]),
        Version::Two => (&["memory.max", "memory.high"], ["anon", "shmem"]),
    };
    let statistics = group.read("memory.stat");
    // Version 1 also tells the limit of ancestors that are not mounted.
    let inherited = number_named("hierarchical_memory_limit", &statistics);
    let limit = limit_files.iter().filter_map(|name| group.read(name).trim().parse().ok()).chain(inherited).min()?;
    Some(limit.saturating_sub(held.iter().filter_map(|name| number_named(name, &statistics)).sum()))
}

#[cfg(test)]
mod tests {
    use super::super::mock::{HYBRID, root_with};
    use super::*;

    fn room_with(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        room(root_with(groups, mounts, files).path())
    }

    #[test]
    fn a_jobs_limit_in_version_1_holds_for_its_steps_less_what_is_held() {
        let files = [
            ("cg/memory/job/step/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/memory/job/memory.limit_in_bytes", "4000\n"),
            (
                "cg/memory/job/memory.stat",
                "rss 1\ntotal_cache 2500\ntotal_rss_huge 7\ntotal_rss 900\ntotal_shmem 100\n",
            ),
            ("sys/fs/cgroup/cpu/job/memory.limit_in_bytes", "1\n"),
        ];
        assert_eq!(room_with("5:cpu:/other\n4:memory:/job/step\n0::/\n", HYBRID, &files), Some(3000));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_mount_point() {
        let mounts = "36 32 0:33 /docker/a1 /cg/memory ro - cgroup cgroup rw,memory\n";
        let mut files = vec![("cg/memory/memory.limit_in_bytes", "4000\n")];
        assert_eq!(room_with("4:memory:/docker/a1\n", mounts, &files), Some(4000));
        files.push(("cg/memory/memory.stat", "hierarchical_memory_limit 2000\n"));
        assert_eq!(room_with("4:memory:/docker/a1\n", mounts, &files), Some(2000));
    }

    #[test]
    fn version_2_has_two_limits_or_none() {
        let mut files = vec![("cg/unified/job/step/memory.max", "max\n")];
        assert_eq!(room_with("0::/job/step\n", HYBRID, &files), None);
        files
            .extend([("cg/unified/job/memory.max", "4000\n"), ("cg/unified/job/memory.stat", "anon 500\nfile 3000\n")]);
        assert_eq!(room_with("0::/job/step\n", HYBRID, &files), Some(3500));
        files.push(("cg/unified/job/step/memory.high", "1000\n"));
        assert_eq!(room_with("0::/job/step\n", HYBRID, &files), Some(1000));
    }
}
