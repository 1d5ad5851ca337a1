//! `peristokes precompute`.

use serde::Serialize;

use crate::args::{Common, KeyArgs};
use crate::failure::Result;
use crate::operators::Stores;
use crate::output::{self, log, report::OperatorsReport};

#[derive(Serialize)]
struct Report {
    operators: Vec<OperatorsReport>,
    /// In bytes.
    peak_memory: Option<u64>,
}

pub fn run(args: &KeyArgs, common: &Common) -> Result<()> {
    let (stores, keys, mut operators) = (Stores::new(common)?, args.keys()?, Vec::new());
    for (number, &key) in (1..).zip(&keys) {
        if keys.len() > 1 {
            log::line(format_args!("[{number}/{}] {key}", keys.len()));
        }
        let loaded = stores.find(key).or_else(|faults| stores.build(key, &faults, true))?;
        if !common.json {
            output::print(|out| writeln!(out, "{}", loaded.hash))?;
        }
        operators.push(OperatorsReport::of(&loaded));
    }
    if common.json {
        output::print(|out| output::json(out, &Report { operators, peak_memory: crate::memory::peak() }))
    } else {
        Ok(())
    }
}
