//! `store list` and `store show`.

use peristokes_driver::Error;
use peristokes_driver::internal::{Loaded, Place, Places};
use peristokes_formats::Fault;
use peristokes_formats::internal::write_json;
use peristokes_store::{Entry, HashPrefix};
use serde::Serialize;
use serde_json::json;

use crate::failure::Result;
use crate::log;
use crate::stdout::print;

#[derive(Serialize)]
struct Row {
    hash: String,
    periodic: String,
    order: u32,
    levels: u32,
    /// `None` for cubes.
    shape: Option<String>,
    bytes: u64,
    path: String,
    pinned: bool,
}

impl Row {
    fn new(place: &Place, Entry { hash, key, bytes, path, .. }: Entry) -> Self {
        let (path, pinned) =
            (path.to_string_lossy().into_owned(), place.folder().is_some_and(|folder| folder.is_pinned(&hash)));
        Self {
            hash: hash.to_string(),
            periodic: key.periodicity,
            order: key.order,
            levels: key.levels,
            shape: key.shape,
            bytes,
            path,
            pinned,
        }
    }
}

pub fn list(stores: &Places, json: bool) -> Result<()> {
    let mut rows = Vec::new();
    for place in &stores.places {
        match place.entries(log::notice) {
            Ok(entries) => rows.extend(entries.into_iter().map(|entry| (place, Row::new(place, entry)))),
            Err(error) if stores.places.len() > 1 => log::warning(format_args!("{error}; that store is not listed")),
            Err(error) => return Err(error.into()),
        }
    }
    print(|out| {
        if json {
            return write_json(out, &json!({ "operators": rows.iter().map(|(_, row)| row).collect::<Vec<_>>() }));
        }
        let shape_of =
            |row: &Row| row.shape.as_ref().map_or("cube".to_owned(), |shape| shape.escape_debug().to_string());
        let width = rows.iter().map(|(_, row)| shape_of(row).len()).fold("shape".len(), usize::max);
        writeln!(out, "{:64}  periodic  order  levels        MB  {:width$}  store", "hash", "shape")?;
        rows.iter().try_for_each(|(place, row @ Row { hash, periodic, order, levels, bytes, pinned, .. })| {
            let (periodic, pin) = (periodic.escape_debug().to_string(), if *pinned { ", pinned" } else { "" });
            writeln!(
                out,
                "{hash}  {periodic:8}  {order:5}  {levels:6}  {:8.1}  {:width$}  {place}{pin}",
                *bytes as f64 / 1e6,
                shape_of(row)
            )
        })
    })
}

pub fn show(stores: &Places, prefix: &HashPrefix, json: bool) -> Result<()> {
    let hash = stores.resolve(prefix)?;
    let details = stores.with_artifact(&hash, |place, artifact| {
        let entry = place
            .entries(log::notice)?
            .into_iter()
            .find(|entry| entry.hash == hash)
            .ok_or_else(|| Error::Store(Fault::new("the set has just gone")))?;
        let mut details = json!(Row::new(place, entry));
        details["kernel"] = json!(artifact.key.kernel);
        details["recipe"] = json!(artifact.key.recipe);
        details["built_by"] = json!(artifact.built_by);
        details["uncompressed_bytes"] =
            json!(artifact.matrices.values().map(|matrix| size_of_val(matrix.values())).sum::<usize>());
        details["matrices"] =
            artifact.matrices.iter().map(|(name, matrix)| (name, json!([matrix.rows(), matrix.columns()]))).collect();
        let certificate = Loaded::certify(place, hash, artifact)?.set.certificate();
        details["certificate"] = json!({"tree": certificate.tree_error, "periodic": certificate.periodic_error});
        Ok(details)
    })?;
    print(|out| {
        if json {
            return write_json(out, &details);
        }
        let names = "hash kernel periodic order levels shape recipe certificate built_by bytes uncompressed_bytes path pinned matrices";
        names
            .split(' ')
            .try_for_each(|name| writeln!(out, "{name:20}{}", details[name].to_string().replace(['"', '{', '}'], "")))
    })
}
