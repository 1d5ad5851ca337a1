//! Files of targets, probes and point sources.

use std::path::Path;

use peristokes_runtime::{Cell, Periodicity, Strengths};

use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::{StatedCell, Titles, in_words};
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
    /// The edges of the cell, if a title states one as a packing's would. The first ones are the periodic ones.
    pub vectors: Option<[[f64; 3]; 3]>,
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
    cell: StatedCell,
}

impl PointReader {
    pub fn of_points(path: &Path, holders: usize) -> Result<Self> {
        let rows = RowStream::open(path, holders)?;
        let names = rows.table.names().map_or_else(|| rows.table.spread(&POSITION), <[_]>::to_vec);
        let named = (0..names.len()).filter(|&column| !names[column].is_empty());
        let columns = rows.table.columns(&POSITION)?.unwrap_or_else(|| named.collect());
        let cell = Titles::of_table(&path.into(), &rows.table).cell();
        Ok(Self { rows, names, columns, present: [false; 3], cell })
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
        let cell = Titles::of_table(&path.into(), table).cell();
        Ok(Self { rows, names, columns, present, cell })
    }

    /// The cell of a sum of these sources: the one that they or the `targets` state, or else the one that is `given` by the
    /// `option`. `None` if there is neither.
    pub fn cell_of_sum(
        &self,
        targets: Option<&Self>,
        periodicity: Periodicity,
        (given, option): (Option<Cell>, &str),
        notices: &mut Vec<Notice>,
    ) -> Result<Option<Cell>> {
        let of_targets = targets.map_or(&StatedCell::Missing, |targets| &targets.cell);
        if let (Some(own), StatedCell::Edges(_, place)) = (self.cell.cell(periodicity)?, of_targets)
            && let Some(other) = of_targets.other_than(own)
        {
            let message =
                format!("the targets' cell is {other}, but that of the sources is {}", in_words(own.vectors()));
            return Err(Error::invalid(message).at(place).help("correct or remove one of the two titles"));
        }
        let stated = if matches!(self.cell, StatedCell::Edges(..)) { &self.cell } else { of_targets };
        let cell = stated.or_given(periodicity, given, option, notices)?;
        for unclear in [&self.cell, of_targets].into_iter().filter(|_| cell.is_none()) {
            unclear.refuse_if_unclear("pass the cell as --length or --vectors")?;
        }
        Ok(cell)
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
        let vectors = if let StatedCell::Edges(edges, _) = self.cell { Some(edges) } else { None };
        let mut all = Sources { vectors, ..Sources::default() };
        while let Some(batch) = self.next_batch()? {
            all.append(batch);
        }
        Ok(all)
    }
}
