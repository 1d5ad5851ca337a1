//! The processor time that control groups allow, and each rank's part of it.

use std::path::Path;

use peristokes_runtime::Communicator;

use super::{Group, Version, groups};

/// The device and the inode of a group's folder. Its path would not do, since each container has its own paths.
type GroupId = [u64; 2];

/// The cores' worth of time that this rank may take, if it has a quota. Each quota is divided among those ranks of the
/// `node` that are in its group. All of them must call this.
pub fn share_of_cpu_quota(node: &dyn Communicator) -> Option<f64> {
    let own = quotas(Path::new("/"));
    let ids: Vec<GroupId> = own.iter().map(|&(id, _)| id).collect();
    share(&own, &node.all_gather(&ids))
}

fn share(own: &[(GroupId, f64)], groups_of_ranks: &[Vec<GroupId>]) -> Option<f64> {
    let members = |id| groups_of_ranks.iter().filter(|groups| groups.contains(id)).count();
    own.iter().map(|(id, cores)| cores / members(id) as f64).reduce(f64::min)
}

fn quotas(root: &Path) -> Vec<(GroupId, f64)> {
    groups(root, "cpu").iter().filter_map(|group| id_of(group).zip(cores_of(group))).collect()
}

/// Without a limit, the time is `-1` or `max`.
fn cores_of(group: &Group) -> Option<f64> {
    let text = match group.version {
        Version::One => ["cpu.cfs_quota_us", "cpu.cfs_period_us"].map(|name| group.read(name)).join(" "),
        Version::Two => group.read("cpu.max"),
    };
    let [time, period] = text.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    Some(time.parse::<u64>().ok()? as f64 / period.parse::<u64>().ok()? as f64)
}

#[cfg(unix)]
fn id_of(group: &Group) -> Option<GroupId> {
    use std::os::unix::fs::MetadataExt;
    group.folder.metadata().ok().map(|folder| [folder.dev(), folder.ino()])
}

#[cfg(not(unix))]
fn id_of(_: &Group) -> Option<GroupId> {
    None
}

#[cfg(test)]
mod tests {
    use super::super::mock::{HYBRID, root_with};
    use super::*;

    /// Of ranks with these lines in `/proc/self/cgroup`.
    fn shares(memberships: &[&str], files: &[(&str, &str)]) -> Vec<Option<f64>> {
        let root = root_with("", HYBRID, files);
        let quotas_as = |membership| {
            std::fs::write(root.path().join("proc/self/cgroup"), membership).unwrap();
            quotas(root.path())
        };
        let all: Vec<_> = memberships.iter().map(quotas_as).collect();
        let ids: Vec<Vec<GroupId>> = all.iter().map(|own| own.iter().map(|quota| quota.0).collect()).collect();
        all.iter().map(|own| share(own, &ids)).collect()
    }

    #[test]
    fn ranks_divide_the_quota_of_their_job_but_not_their_own() {
        let files = [
            ("cg/unified/job/cpu.max", "1200000 100000\n"),
            ("cg/unified/job/task_0/cpu.max", "max 100000\n"),
            ("cg/unified/job/task_1/cpu.max", "150000 100000\n"),
            ("cg/unified/pod/cpu.max", "800000 100000\n"),
        ];
        let ranks = ["0::/job/task_0", "0::/job/task_1", "0::/job", "0::/pod", "0::/"];
        assert_eq!(shares(&ranks, &files), [Some(4.0), Some(1.5), Some(4.0), Some(8.0), None]);
    }

    #[test]
    fn version_1_has_the_time_and_the_period_apart() {
        let files = [
            ("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n"),
            ("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"),
            ("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "300000\n"),
            ("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "50000\n"),
        ];
        let ranks = ["2:cpu,cpuacct:/job/step", "2:cpu,cpuacct:/job", "2:cpu,cpuacct:/"];
        assert_eq!(shares(&ranks, &files), [Some(3.0), Some(3.0), None]);
    }
}
