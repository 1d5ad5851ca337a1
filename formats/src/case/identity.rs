//! What makes two case files the same case. Checkpoints hold this hash, so only a new format may change it.

use std::collections::BTreeMap;

use peristokes_runtime::Problem;
use serde_json::Value as Json;
use toml::Value;

use crate::located::radius;
use crate::packing::Spheres;

#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// Of all but the values of the booleans: as it is written, and without a `length = 1`. A run may go on once that default has
    /// been written out.
    hashers: Box<[blake3::Hasher; 2]>,
    /// Those, in the order of their keys.
    booleans: Vec<u8>,
}

fn booleans(value: &Value) -> Vec<u8> {
    match value {
        Value::Table(table) => table.iter().collect::<BTreeMap<_, _>>().into_values().flat_map(booleans).collect(),
        Value::Array(values) => values.iter().flat_map(booleans).collect(),
        other => other.as_bool().map(u8::from).into_iter().collect(),
    }
}

/// Keys in order, and every number as the bits of an `f64`.
fn canonical(value: &Value) -> String {
    match value {
        Value::Table(table) => {
            let mut entries: Vec<String> =
                table.iter().map(|(key, value)| format!("{key}={}", canonical(value))).collect();
            entries.sort();
            format!("{{{}}}", entries.join(","))
        }
        Value::Array(values) => format!("[{}]", values.iter().map(canonical).collect::<Vec<_>>().join(",")),
        Value::Integer(number) => canonical(&Value::Float(*number as f64)),
        Value::Float(number) => format!("{:016x}", number.to_bits()),
        other => Json::from(other.as_str()).to_string(),
    }
}

impl Identity {
    /// Layout, comments and the end of time are no part of it.
    pub fn add_text(&mut self, text: &str) {
        let mut table: toml::Table = text.parse().unwrap_or_default();
        table.get_mut("time").and_then(Value::as_table_mut).map(|time| time.remove("end"));
        self.booleans.extend(booleans(&Value::Table(table.clone())));
        let [as_it_is, without_default] = &mut *self.hashers;
        as_it_is.update(canonical(&Value::Table(table.clone())).as_bytes());
        if let Some(Value::Table(cell)) = table.get_mut("cell") {
            cell.retain(|key, value| key != "length" || canonical(value) != canonical(&Value::Integer(1)));
        }
        without_default.update(canonical(&Value::Table(table)).as_bytes());
    }

    pub fn add_numbers(&mut self, numbers: &[f64]) {
        let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        for hasher in self.hashers.iter_mut() {
            hasher.update(&bytes);
        }
    }

    pub fn add_spheres(&mut self, packing: &Spheres) {
        packing.spheres.iter().for_each(|sphere| self.add_numbers(&[&sphere.center[..], &[sphere.radius]].concat()));
    }

    /// The spheres of a packing that is a case by itself.
    pub fn add_held(&mut self, problem: &Problem) {
        for body in &problem.bodies {
            self.add_numbers(&body.center);
            self.add_numbers(radius(body).as_slice());
        }
    }

    pub fn hash(&self) -> [u8; 32] {
        self.hashers[1].clone().update(&self.booleans).finalize().into()
    }

    /// Checkpoints of formats 1 and 2 may have either.
    pub fn earlier_hashes(&self) -> [blake3::Hash; 2] {
        self.hashers.each_ref().map(blake3::Hasher::finalize)
    }
}
