//! Files of targets, probes and point sources.

use std::path::Path;

use peristokes_runtime::Strengths;

use crate::error::Result;
use crate::notice::Notice;
use crate::text::header::POSITION;
use crate::text::stream::RowStream;

const STRENGTHS: [&[&str]; 3] = [&["fx", "fy", "fz"], &["qx", "qy", "qz", "nx", "ny", "nz"], &["tx", "ty", "tz"]];

/// Reads the columns x, y and z of a table.
pub fn read_points(path: impl AsRef<Path>) -> Result<Vec<[f64; 3]>> {
    Ok(PointReader::of_points(path.as_ref(), 1)?.read_all()?.positions)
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
        PointReader::of_sources(path.as_ref(), 1, notices)?.read_all()
    }

    #[doc(hidden)]
    pub fn append(&mut self, others: Self) {
        self.positions.extend(others.positions);
        self.stokeslets.extend(others.stokeslets);
        self.stresslets.extend(others.stresslets);
        self.rotlets.extend(others.rotlets);
    }

    /// As a sum takes them.
    pub fn strengths(&self) -> Strengths<'_> {
        Strengths::default()
            .with_stokeslets(&self.stokeslets)
            .with_stresslets(&self.stresslets)
            .with_rotlets(&self.rotlets)
    }
}

/// Reads a table of points or sources in batches, for so many `holders` to keep between them.
#[doc(hidden)]
pub struct PointReader {
    rows: RowStream,
    names: Vec<String>,
    /// Those of the position, and then of each kind of strength that is present.
    columns: Vec<usize>,
    present: [bool; 3],
}

impl PointReader {
    pub fn of_points(path: &Path, holders: usize) -> Result<Self> {
        let rows = RowStream::open(path, holders)?;
        let names = rows.table.names().map_or_else(|| rows.table.spread(&POSITION), <[_]>::to_vec);
        let named = (0..names.len()).filter(|&column| !names[column].is_empty());
        let columns = rows.table.columns(&POSITION)?.unwrap_or_else(|| named.collect());
        Ok(Self { rows, names, columns, present: [false; 3] })
    }

    pub fn of_sources(path: &Path, holders: usize, notices: &mut Vec<Notice>) -> Result<Self> {
        let rows = RowStream::open(path, holders)?;
        let table = &rows.table;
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
        let names = table.names().unwrap_or_default().to_vec();
        let is_unused = |&column: &usize| !columns.contains(&column) && !names[column].is_empty();
        let unused: Vec<&str> = (0..names.len()).filter(is_unused).map(|column| names[column].as_str()).collect();
        if !unused.is_empty() {
            notices.push(Notice::warning(format!("{}: ignoring the columns {}", path.display(), unused.join(", "))));
        }
        if table.width().is_none() {
            notices.push(Notice::warning(format!("{} holds no sources", path.display())));
        }
        Ok(Self { rows, names, columns, present })
    }

    /// `None` at the end.
    pub fn next_batch(&mut self) -> Result<Option<Sources>> {
        let (mut sources, present) = (Sources::default(), self.present);
        let has_batch = self.rows.for_next_rows(&self.names, &self.columns, |_, row| {
            let mut vectors = row.as_chunks::<3>().0.iter().copied();
            let mut next = |is_present: bool| is_present.then(|| vectors.next()).flatten();
            sources.positions.extend(next(true));
            sources.stokeslets.extend(next(present[0]));
            sources.stresslets.extend(next(present[1]).zip(next(present[1])).map(<[_; 2]>::from));
            sources.rotlets.extend(next(present[2]));
            Ok(())
        })?;
        Ok(has_batch.then_some(sources))
    }

    fn read_all(mut self) -> Result<Sources> {
        let mut all = Sources::default();
        while let Some(batch) = self.next_batch()? {
            all.append(batch);
        }
        Ok(all)
    }
}
