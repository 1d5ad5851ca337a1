//! `peristokes check`.

use peristokes_driver::Ranks;
use peristokes_formats::Purpose;

use crate::args::{CheckArgs, Common};
use crate::failure::Result;
use crate::input::read_case;
use crate::stdout::print_report;
use crate::{progress, summary};

pub fn run(args: &CheckArgs, common: &Common, ranks: Ranks) -> Result<()> {
    let purpose = Purpose::of(&args.packing.file);
    let mut options = args.packing.options()?;
    options.only_warns_of_beds = true;
    let case = read_case(&args.packing.file, purpose, &options, args.tolerance, ranks)?;
    let report = common.driver(ranks).check(case, purpose, progress::show(common.verbose))?;
    ranks.on_root(|| print_report(&report, common.json, summary::check))?;
    Ok(())
}
