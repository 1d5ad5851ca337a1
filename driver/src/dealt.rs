//! The points of a sum, which pass through rank 0 in batches, so that no rank holds them all.

use std::ops::Range;

use peristokes_formats::Sources;
use peristokes_formats::internal::PointReader;
use peristokes_runtime::SumFields;

use crate::error::{Error, Result};
use crate::ranks::Ranks;

/// One rank's share of a file's points.
#[doc(hidden)]
#[derive(Default)]
pub struct Dealt {
    pub points: Sources,
    /// How many came from each batch.
    counts: Vec<usize>,
}

impl Dealt {
    /// Rank 0 has the `reader`.
    pub fn read(mut reader: Option<PointReader>, ranks: Ranks) -> Result<Self> {
        let mut dealt = Self::default();
        loop {
            let batch = ranks.agree(reader.as_mut().map_or(Ok(None), PointReader::next_batch).map_err(Error::File))?;
            if !ranks.comm.any(batch.is_some()) {
                return Ok(dealt);
            }
            let mut own = batch.unwrap_or_default();
            own.positions = scatter(&own.positions, ranks);
            own.stokeslets = scatter(&own.stokeslets, ranks);
            own.stresslets = scatter(&own.stresslets, ranks);
            own.rotlets = scatter(&own.rotlets, ranks);
            dealt.counts.push(own.positions.len());
            dealt.points.append(own);
        }
    }

    /// Gives rank 0 all ranks' `fields` at these points, row by row in the file's order. Every rank must take every batch.
    pub fn gathered<'a>(
        &'a self,
        fields: &'a SumFields,
        Ranks { comm, .. }: Ranks<'a>,
    ) -> impl Iterator<Item = Vec<f64>> {
        self.counts.iter().scan(0, move |end, count| {
            let mut parts = vec![Vec::new(); comm.size()];
            parts[0] = rows_of(fields, std::mem::replace(end, *end + count)..*end);
            Some(comm.all_to_all(parts).concat())
        })
    }
}

fn rows_of(fields: &SumFields, targets: Range<usize>) -> Vec<f64> {
    let mut rows = Vec::with_capacity(3 * targets.len());
    for target in targets {
        rows.extend_from_slice(&fields.velocities[target]);
        rows.extend(fields.pressures.get(target));
        rows.extend_from_slice(fields.gradients.get(target).map_or(&[], |gradient| gradient.as_flattened()));
    }
    rows
}

/// Rank 0's rows, dealt out evenly and in order.
fn scatter<T: bytemuck::Pod>(rows: &[T], Ranks { comm, .. }: Ranks) -> Vec<T> {
    comm.all_to_all((0..comm.size()).map(|rank| rows[comm.share_of(rank, rows.len())].to_vec()).collect())
        .swap_remove(0)
}
