//! What the store holds.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Read, Write};
use std::path::Path;

use crate::{Hash, StoreError, format};

/// What an artifact was built for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct ArtifactKey {
    /// The differential equation, such as `stokes`.
    pub kernel: String,
    /// The periodic directions, such as `xyz`.
    pub periodicity: String,
    /// The multipole order.
    pub order: u32,
    /// The depth of the image hierarchy.
    pub levels: u32,
    /// The version of the numbers' meaning.
    pub recipe: u32,
    /// The shape that depends on the cell, such as `1,0,0,0,1.2,0,0,0,1.1`. Cubes have none.
    pub shape: Option<String>,
}

impl ArtifactKey {
    /// A key from its parts, without a shape.
    pub fn new(kernel: &str, periodicity: &str, order: u32, levels: u32, recipe: u32) -> Self {
        Self { kernel: kernel.to_owned(), periodicity: periodicity.to_owned(), order, levels, recipe, shape: None }
    }

    /// The key that prints as `name`.
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        let parts: Vec<&str> = name.splitn(6, '-').collect();
        let [kernel, periodicity, order, levels, recipe, ref rest @ ..] = parts[..] else { return None };
        let number = |part: &str, label: &str| part.strip_prefix(label)?.parse().ok();
        let mut key = Self::new(
            kernel,
            periodicity,
            number(order, "order")?,
            number(levels, "levels")?,
            number(recipe, "recipe")?,
        );
        key.shape = rest.first().and_then(|part| part.strip_prefix("shape")).map(str::to_owned);
        (key.to_string() == name).then_some(key)
    }
}

/// Writes the key as a file name. Other characters than letters, digits and those of a shape's numbers are escaped, so no
/// two keys share a name and no name leaves its folder.
impl fmt::Display for ArtifactKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [kernel, periodicity] = [&self.kernel, &self.periodicity].map(|word| escaped(word, b""));
        write!(f, "{kernel}-{periodicity}-order{}-levels{}-recipe{}", self.order, self.levels, self.recipe)?;
        self.shape.iter().try_for_each(|shape| write!(f, "-shape{}", escaped(shape, b".,-")))
    }
}

fn escaped(word: &str, punctuation: &[u8]) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || punctuation.contains(&byte);
    word.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02x}") })
        .collect()
}

/// A dense matrix, stored column by column.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) values: Vec<f64>,
}

impl Matrix {
    /// The matrix whose entries are `entry(row, column)`.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for column in 0..columns {
            values.extend((0..rows).map(|row| entry(row, column)));
        }
        Self { rows, columns, values }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The entries, column by column.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

/// Named matrices under a key.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Artifact {
    /// What it was built for.
    pub key: ArtifactKey,
    /// The program and version that built it.
    pub built_by: String,
    /// The errors that its builder measured, by name.
    pub certificate: BTreeMap<String, f64>,
    /// The matrices, by name.
    pub matrices: BTreeMap<String, Matrix>,
}

impl Artifact {
    /// An artifact with no matrices yet.
    pub fn new(key: ArtifactKey, built_by: &str) -> Self {
        Self { key, built_by: built_by.to_owned(), certificate: BTreeMap::new(), matrices: BTreeMap::new() }
    }

    /// Writes the bytes of the artifact's file, and returns its hash.
    pub fn write_to(&self, file: impl Write) -> io::Result<Hash> {
        format::write(self, file)
    }

    /// Reads what [`Artifact::write_to`] wrote, and checks it against `hash`. `origin` only labels errors.
    pub fn read_from(file: impl Read, origin: &Path, hash: &Hash) -> Result<Self, StoreError> {
        format::read(file, origin, hash)
    }
}
