//! Files of targets, probes and point sources.

use std::path::Path;

use peristokes_runtime::Strengths;

use crate::error::Result;
use crate::notice::Notice;
use crate::text::table::Table;

pub const POSITION: [&str; 3] = ["x", "y", "z"];
const STRENGTHS: [&[&str]; 3] = [&["fx", "fy", "fz"], &["qx", "qy", "qz", "nx", "ny", "nz"], &["tx", "ty", "tz"]];

/// Reads the columns x, y and z of a table.
pub fn read_points(path: impl AsRef<Path>) -> Result<Vec<[f64; 3]>> {
    let table = Table::read(path.as_ref())?;
    let mut points = Vec::new();
    let columns = table.columns(&POSITION)?.unwrap_or(vec![0, 1, 2]);
    let unnamed = POSITION.map(str::to_owned);
    table.for_each_row(table.names().unwrap_or(&unnamed), &columns, |_, row| {
        points.extend_from_slice(row.as_chunks().0);
        Ok(())
    })?;
    Ok(points)
}

/// Point sources. Each list of strengths is empty, or has an entry for each position.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sources {
    /// The columns x, y and z.
    pub positions: Vec<[f64; 3]>,
    /// The columns fx, fy and fz.
    pub stokeslets: Vec<[f64; 3]>,
    /// The columns qx, qy and qz, and nx, ny and nz.
    pub stresslets: Vec<[[f64; 3]; 2]>,
    /// The columns tx, ty and tz.
    pub rotlets: Vec<[f64; 3]>,
}

impl Sources {
    /// Reads a table whose header names its columns. `notices` gets a warning of any that are not used.
    pub fn read(path: impl AsRef<Path>, notices: &mut Vec<Notice>) -> Result<Self> {
        let path = path.as_ref();
        let table = Table::read(path)?;
        let mut columns = table.columns(&POSITION)?.unwrap_or_default();
        let mut present = [false; 3];
        for (present, group) in present.iter_mut().zip(STRENGTHS) {
            let found = table.columns(group)?;
            *present = found.is_some();
            columns.extend(found.into_iter().flatten());
        }
        if present == [false; 3] && table.width().is_some() {
            let cure = "start with a header of x,y,z and any of fx,fy,fz, qx,qy,qz,nx,ny,nz and tx,ty,tz";
            return Err(table.layout_error("no column is named as a source's strength".to_owned(), cure));
        }
        let names = table.names().unwrap_or_default().iter().enumerate();
        let unused: Vec<&str> = names
            .filter(|(column, name)| !columns.contains(column) && !name.is_empty())
            .map(|(_, name)| name.as_str())
            .collect();
        if !unused.is_empty() {
            notices.push(Notice::warning(format!("{}: ignoring the columns {}", path.display(), unused.join(", "))));
        }

        let mut sources = Self::default();
        table.for_each_row(table.names().unwrap_or_default(), &columns, |_, row| {
            let mut vectors = row.as_chunks::<3>().0.iter().copied();
            let mut next = |is_present: bool| is_present.then(|| vectors.next()).flatten();
            sources.positions.extend(next(true));
            sources.stokeslets.extend(next(present[0]));
            sources.stresslets.extend(next(present[1]).zip(next(present[1])).map(<[_; 2]>::from));
            sources.rotlets.extend(next(present[2]));
            Ok(())
        })?;
        if sources.positions.is_empty() {
            notices.push(Notice::warning(format!("{} holds no sources", path.display())));
        }
        Ok(sources)
    }

    /// As a sum takes them.
    pub fn strengths(&self) -> Strengths<'_> {
        Strengths::default()
            .with_stokeslets(&self.stokeslets)
            .with_stresslets(&self.stresslets)
            .with_rotlets(&self.rotlets)
    }
}
