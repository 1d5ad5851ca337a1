//! `peristokes precompute`.

use peristokes_formats::internal::{peak_memory, write_json};
use peristokes_formats::report::OperatorsReport;
use serde::Serialize;

use crate::args::{Common, KeyArgs};
use crate::failure::Result;
use crate::log;
use crate::stdout::print;

#[derive(Serialize)]
struct Report {
    operators: Vec<OperatorsReport>,
    /// In bytes.
    peak_memory: Option<u64>,
}

pub fn run(args: &KeyArgs, common: &Common) -> Result<()> {
    let stores = common.stores().open(log::notice)?;
    let keys = args.keys()?;
    let mut operators = Vec::new();
    for (number, &(cell, key)) in (1..).zip(&keys) {
        if keys.len() > 1 {
            log::line(format_args!("[{number}/{}] {key}", keys.len()));
        }
        let loaded = stores.find(key).or_else(|faults| stores.build(cell, key, &faults, true))?;
        if !common.json {
            print(|out| writeln!(out, "{}", loaded.hash))?;
        }
        operators.push(loaded.report());
    }
    if common.json { print(|out| write_json(out, &Report { operators, peak_memory: peak_memory() })) } else { Ok(()) }
}
