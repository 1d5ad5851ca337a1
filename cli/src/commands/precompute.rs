//! `peristokes precompute`.

use peristokes_kernels::Key;

use crate::args::{Common, PrecomputeArgs};
use crate::failure::{Failure, Result};
use crate::operators::Stores;
use crate::output::{self, report::OperatorsReport};

pub fn run(args: &PrecomputeArgs, common: &Common) -> Result<()> {
    let key = Key::new(args.periodic, args.order, args.levels).map_err(Failure::input)?;
    let loaded = Stores::new(common)?.get(key, true)?;
    output::print(|out| {
        if common.json { output::json(out, &OperatorsReport::of(&loaded)) } else { writeln!(out, "{}", loaded.hash) }
    })
}
