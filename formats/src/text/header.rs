//! The names of a table's columns, and their units.

use super::fields::{Separator, number};

pub const POSITION: [&str; 3] = ["x", "y", "z"];

/// What may stand before or after an axis in the names of a centre's coordinates, where no column is just x, y or z.
const CENTER_AFFIXES: [&str; 11] =
    ["p", "c", "r", "pos", "position", "center", "centre", "centroid", "coord", "coordinate", "location"];

/// The spellings of each unit of length.
const LENGTH_UNITS: [&[&str]; 8] = [
    &["m", "meter", "meters", "metre", "metres"],
    &["cm"],
    &["mm"],
    &["um", "µm", "μm", "micron", "microns"],
    &["nm"],
    &["inch", "inches"],
    &["px", "pixel", "pixels"],
    &["voxel", "voxels"],
];

#[derive(Clone)]
pub struct Header {
    /// From 1.
    pub line: usize,
    /// As [`column_names`] gives them.
    pub names: Vec<String>,
    /// One for each name, and empty where none is given.
    units: Vec<String>,
}

impl Header {
    /// Every table has the columns x, y and z. A label, as in `columns: x y z`, is none of them.
    pub fn of(line: usize, text: &str) -> Option<Self> {
        let with_any_separator = |text| Separator::ALL.into_iter().find_map(|it| Self::split(line, text, it));
        text.split_once(": ").and_then(|(_, rest)| with_any_separator(rest)).or_else(|| with_any_separator(text))
    }

    fn split(line: usize, text: &str, separator: Separator) -> Option<Self> {
        let (mut names, mut units): (Vec<&str>, Vec<String>) = (Vec::new(), Vec::new());
        let fields = separator.split(text);
        for (name, unit) in fields.iter().map(|field| name_and_unit(field)) {
            match units.last_mut() {
                Some(last) if name.is_empty() && !unit.is_empty() => *last = plain_unit(unit),
                _ => {
                    names.push(name);
                    units.push(plain_unit(unit));
                }
            }
        }
        let names = column_names(&names);
        POSITION.iter().all(|axis| names.iter().any(|name| name == axis)).then_some(Self { line, names, units })
    }

    /// Takes the units of a row below the names, if that is what `fields` are.
    pub fn take_units(&mut self, fields: &[impl AsRef<str>]) -> bool {
        let units: Vec<String> = fields.iter().map(|field| plain_unit(field.as_ref())).collect();
        let is_unit = |unit: &String| length_unit(unit).is_some() || ["-", "in"].contains(&unit.as_str());
        let has_unit = |axis: &&str| self.names.iter().zip(&units).any(|(name, unit)| name == axis && is_unit(unit));
        let are_units = units.len() <= self.names.len()
            && fields.iter().all(|field| number(field.as_ref()).is_none())
            && POSITION.iter().all(has_unit);
        if are_units {
            self.units[..units.len()].clone_from_slice(&units);
        }
        are_units
    }

    /// The name and the unit of each length that has one.
    pub fn lengths(&self) -> impl Iterator<Item = (&str, &str)> {
        let all = self.names.iter().zip(&self.units).map(|(name, unit)| (name.as_str(), unit.as_str()));
        all.filter(|(name, unit)| is_length(name) && !unit.is_empty())
    }

    /// Puts in a column without a name.
    pub fn insert_empty(&mut self, column: usize) {
        self.names.insert(column, String::new());
        self.units.insert(column, String::new());
    }
}

/// In lower case and without blanks. The usual names of a centre's coordinates become x, y and z.
pub fn column_names(written: &[impl AsRef<str>]) -> Vec<String> {
    let mut names: Vec<String> = written.iter().map(|name| column_name(name.as_ref())).collect();
    if names.iter().any(|name| POSITION.contains(&name.as_str())) {
        return names;
    }
    let columns_with = |affix: &str| {
        let is_of = |name: &str, axis| [name.strip_prefix(affix), name.strip_suffix(affix)].contains(&Some(axis));
        let [x, y, z] = POSITION.map(|axis| names.iter().position(|name| is_of(name, axis)));
        Some([x?, y?, z?])
    };
    for (column, axis) in CENTER_AFFIXES.into_iter().find_map(columns_with).into_iter().flatten().zip(POSITION) {
        names[column] = axis.to_owned();
    }
    names
}

fn column_name(written: &str) -> String {
    let name = written.trim().replace(['_', ' '], "").to_lowercase();
    let stems = ["position.", "position", "pos.", "pos", "center", "centre", "points:", "points"];
    match stems.iter().find_map(|stem| name.strip_prefix(stem)) {
        Some("x" | "0") => "x".to_owned(),
        Some("y" | "1") => "y".to_owned(),
        Some("z" | "2") => "z".to_owned(),
        _ => name,
    }
}

fn is_length(name: &str) -> bool {
    ["x", "y", "z", "r", "d", "rad", "dia"].contains(&name) || name.contains("radi") || name.contains("diam")
}

/// Of `x (mm)`, `x [mm]`, `x_mm` or `x/mm`.
fn name_and_unit(field: &str) -> (&str, &str) {
    if let Some(bracket) = field.find(['(', '[']) {
        return field.split_at(bracket);
    }
    let is_with_unit = |(name, unit): &(&str, &str)| length_unit(unit).is_some() && is_length(&column_name(name));
    field.rsplit_once(['_', '/', ' ']).filter(is_with_unit).unwrap_or((field, ""))
}

fn plain_unit(written: &str) -> String {
    let unit = written.trim_matches(['(', ')', '[', ']', ' ']);
    length_unit(unit).unwrap_or(unit).to_owned()
}

/// The usual spelling, if `word` is a unit of length.
pub fn length_unit(word: &str) -> Option<&'static str> {
    let is_spelt = |spellings: &&[&str]| spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(word));
    LENGTH_UNITS.into_iter().find(is_spelt).map(|spellings| spellings[0])
}
