//! `peristokes solve`.

use peristokes_driver::Ranks;
use peristokes_formats::{Purpose, ReadOptions};

use crate::args::{Common, SolveArgs};
use crate::failure::{Result, fail_on_shortfall};
use crate::input::read_case;
use crate::stdout::print_report;
use crate::{progress, summary};

pub fn run(args: &SolveArgs, common: &Common, ranks: Ranks) -> Result<()> {
    let driver = common.driver(ranks).with_operators(args.operators.choice());
    let case = read_case(&args.case, Purpose::Flow, &ReadOptions::default(), args.operators.tolerance, ranks)?;

    let answer = driver.solve_case(case, args.out.as_deref(), progress::show(common.verbose))?;

    ranks.on_root(|| print_report(&answer.report, common.json, summary::solve))?;
    if common.verbose {
        summary::log_costs(&answer.report.seconds);
    }
    fail_on_shortfall(answer.shortfall)
}
