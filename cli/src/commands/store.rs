//! `peristokes store`.

use serde::Serialize;

use crate::args::{Common, StoreCommand};
use crate::failure::{Failure, Result};
use crate::operators::Stores;
use crate::output::{self, log};

#[derive(Serialize)]
struct Listing {
    operators: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    hash: String,
    periodic: String,
    order: u32,
    levels: u32,
    bytes: u64,
    path: String,
}

pub fn run(command: &StoreCommand, common: &Common) -> Result<()> {
    match command {
        StoreCommand::List => list(&Stores::new(common)?, common.json),
    }
}

fn list(stores: &Stores, json: bool) -> Result<()> {
    let mut operators = Vec::new();
    for store in &stores.folders {
        let mut entries = Vec::new();
        for hash in store.hashes().map_err(Failure::other)? {
            entries.extend(store.entry(&hash).map_err(|error| log::warning(format_args!("{error}; it is not listed"))));
        }
        entries.sort_by(|a, b| a.key.cmp(&b.key));
        operators.extend(entries.into_iter().map(|entry| Row {
            hash: entry.hash.to_string(),
            periodic: entry.key.periodicity,
            order: entry.key.order,
            levels: entry.key.levels,
            bytes: entry.bytes,
            path: entry.path.to_string_lossy().into_owned(),
        }));
    }
    output::print(|out| {
        if json {
            return output::json(out, &Listing { operators });
        }
        writeln!(out, "{:64}  periodic  order  levels        MB", "hash")?;
        operators.iter().try_for_each(|Row { hash, periodic, order, levels, bytes, .. }| {
            writeln!(out, "{hash}  {periodic:8}  {order:5}  {levels:6}  {:8.1}", *bytes as f64 / 1e6)
        })
    })
}
