//! `peristokes precompute`.

use std::path::Path;

use peristokes_driver::{OperatorChoice, Ranks};
use peristokes_formats::Purpose;
use peristokes_formats::internal::{peak_memory, write_json};
use peristokes_formats::report::OperatorsReport;
use peristokes_kernels::Key;
use peristokes_runtime::Cell;
use serde::Serialize;

use crate::args::{Common, PrecomputeArgs};
use crate::failure::Result;
use crate::input::read_case;
use crate::stdout::print;
use crate::{log, progress};

#[derive(Serialize)]
struct Report {
    operators: Vec<OperatorsReport>,
    /// In bytes.
    peak_memory: Option<u64>,
}

pub fn run(args: &PrecomputeArgs, common: &Common) -> Result<()> {
    let stores = common.stores().open(log::notice)?;
    let keys = match &args.file {
        Some(file) => keys_of_file(file, args, common)?,
        None => args.keys.keys()?,
    };
    let mut operators = Vec::new();
    for (number, &(cell, key)) in (1..).zip(&keys) {
        if keys.len() > 1 {
            log::line(format_args!("[{number}/{}] {key}", keys.len()));
        }
        let loaded = stores.stock(cell, key)?;
        if !common.json {
            print(|out| writeln!(out, "{}", loaded.hash))?;
        }
        operators.push(loaded.report());
    }
    if common.json { print(|out| write_json(out, &Report { operators, peak_memory: peak_memory() })) } else { Ok(()) }
}

/// For its runs with each combination of the options.
fn keys_of_file(file: &Path, args: &PrecomputeArgs, common: &Common) -> Result<Vec<(Cell, Key)>> {
    let options = args.reading.options(&args.keys.cell)?;
    let mut case = read_case(file, Purpose::of(file), &options, None, Ranks::alone())?;
    let tolerances = match &args.keys.tolerance[..] {
        [] => vec![case.accuracy.tolerance],
        given => given.to_vec(),
    };
    let mut keys = Vec::new();
    for tolerance in tolerances {
        case.accuracy.tolerance = tolerance;
        for choice in choices(args) {
            let driver = common.driver(Ranks::alone()).with_operators(choice);
            for (cell, key) in driver.operator_sets(case.clone(), progress::show(common.verbose))? {
                keys.extend(keys.iter().all(|&(_, earlier)| earlier != key).then_some((cell, key)));
            }
        }
    }
    Ok(keys)
}

fn choices(PrecomputeArgs { keys, .. }: &PrecomputeArgs) -> Vec<OperatorChoice> {
    let orders = match &keys.order[..] {
        [] => vec![None],
        ranges => ranges.iter().cloned().flatten().map(Some).collect(),
    };
    let mut choices = Vec::new();
    for order in orders {
        for &levels in &keys.levels {
            let mut choice = OperatorChoice::default();
            (choice.order, choice.levels) = (order, Some(levels));
            choices.push(choice);
        }
    }
    choices
}
