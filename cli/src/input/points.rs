//! Files of targets, probes and point sources.

use std::path::Path;

use peristokes_kernels::internal::vector::Vec3;
use peristokes_runtime::Strengths;

use super::table::Table;
use crate::failure::Result;
use crate::job::Job;
use crate::output::log;

pub const POSITION: [&str; 3] = ["x", "y", "z"];
const STRENGTHS: [&[&str]; 3] = [&["fx", "fy", "fz"], &["qx", "qy", "qz", "nx", "ny", "nz"], &["tx", "ty", "tz"]];

pub fn read_points(path: &Path) -> Result<Vec<Vec3>> {
    let (table, mut points) = (Table::read(path)?, Vec::new());
    let columns = table.columns(&POSITION)?.unwrap_or(vec![0, 1, 2]);
    table.for_each_row(&columns, "x y z", |_, row| points.extend_from_slice(row.as_chunks().0))?;
    Ok(points)
}

#[derive(Default)]
pub struct Sources {
    pub positions: Vec<Vec3>,
    stokeslets: Vec<Vec3>,
    stresslets: Vec<[Vec3; 2]>,
    rotlets: Vec<Vec3>,
}

impl Sources {
    pub fn read(path: &Path) -> Result<Self> {
        let (table, mut sources) = (Table::read(path)?, Self::default());
        let (mut columns, mut present) = (table.columns(&POSITION)?.unwrap_or_default(), [false; 3]);
        for (present, group) in present.iter_mut().zip(STRENGTHS) {
            let found = table.columns(group)?;
            *present = found.is_some();
            columns.extend(found.into_iter().flatten());
        }
        if present == [false; 3] && table.has_rows() {
            let cure = "start with a header of x,y,z and any of fx,fy,fz, qx,qy,qz,nx,ny,nz and tx,ty,tz";
            return Err(table.layout_failure("no column is named as a source's strength".to_owned(), cure));
        }
        let names = table.names().unwrap_or_default().iter().enumerate();
        let unused: Vec<&str> = names
            .filter(|(column, name)| !columns.contains(column) && !name.is_empty())
            .map(|(_, name)| name.as_str())
            .collect();
        if !unused.is_empty() {
            log::warning(format_args!("{}: ignoring the columns {}", path.display(), unused.join(", ")));
        }

        table.for_each_row(&columns, "", |_, row| {
            let mut vectors = row.as_chunks::<3>().0.iter().copied();
            let mut next = |is_present: bool| is_present.then(|| vectors.next()).flatten();
            sources.positions.extend(next(true));
            sources.stokeslets.extend(next(present[0]));
            sources.stresslets.extend(next(present[1]).zip(next(present[1])).map(<[_; 2]>::from));
            sources.rotlets.extend(next(present[2]));
        })?;
        if sources.positions.is_empty() {
            log::warning(format_args!("{} holds no sources", path.display()));
        }
        Ok(sources)
    }

    /// This rank's share of rank 0's sources.
    pub fn scattered(self, job: &Job) -> Self {
        Self {
            positions: job.scatter(self.positions),
            stokeslets: job.scatter(self.stokeslets),
            stresslets: job.scatter(self.stresslets),
            rotlets: job.scatter(self.rotlets),
        }
    }

    pub fn strengths(&self) -> Strengths<'_> {
        Strengths::default()
            .with_stokeslets(&self.stokeslets)
            .with_stresslets(&self.stresslets)
            .with_rotlets(&self.rotlets)
    }
}
