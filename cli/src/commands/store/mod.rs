//! `peristokes store`.

mod inspect;
mod transfer;
mod upkeep;

use peristokes_formats::internal::write_json;

use crate::args::{Common, StoreCommand};
use crate::failure::Result;
use crate::log;
use crate::stdout::print;

pub fn run(command: &StoreCommand, common: &Common) -> Result<()> {
    let stores = common.stores().open(log::notice)?;
    let json = common.json;
    match command {
        StoreCommand::List => inspect::list(&stores, json),
        StoreCommand::Show { hash } => inspect::show(&stores, hash, json),
        StoreCommand::Verify { deep } => upkeep::verify(&stores, *deep, json),
        StoreCommand::Fetch { hashes, keys } => transfer::fetch(stores, hashes, keys, json),
        StoreCommand::Export { hashes, out } => transfer::export(&stores, hashes, out, json),
        StoreCommand::Import { file } => transfer::import(&stores, file, json),
        StoreCommand::Pin { hashes, remove } => upkeep::pin(&stores, hashes, *remove, json),
        StoreCommand::Gc { dry_run, all } => upkeep::collect_garbage(&stores, *dry_run, *all, json),
    }
}

/// The sets that a command dealt with.
fn print_hashes(hashes: &[peristokes_store::Hash], json: bool) -> Result<()> {
    let hashes: Vec<String> = hashes.iter().map(ToString::to_string).collect();
    print(|out| match json {
        true => write_json(out, &serde_json::json!({ "hashes": hashes })),
        false => hashes.iter().try_for_each(|hash| writeln!(out, "{hash}")),
    })
}
