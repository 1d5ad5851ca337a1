//! The header of format 1. Its fields and their order are frozen.

use bincode::config::{self, Config};

use crate::{Artifact, ArtifactKey, Damage};

/// Real headers take about 1 kB.
pub const HEADER_LIMIT: usize = 1 << 16;

/// A key's shape follows its periodicity in the same string, after this.
const BEFORE_SHAPE: &str = " shape ";

/// 512 MiB of matrix entries. The largest operator set for a cube has a quarter of that, and for a tilted cell nearly all.
const VALUES_LIMIT: u64 = 1 << 26;

#[derive(bincode::Encode, bincode::Decode)]
pub struct Header {
    kernel: String,
    periodicity: String,
    order: u32,
    levels: u32,
    recipe: u32,
    pub built_by: String,
    pub certificate: Vec<(String, f64)>,
    /// Name, rows and columns, in the order of the data.
    pub matrices: Vec<(String, u64, u64)>,
}

fn encoding() -> impl Config {
    config::standard().with_little_endian().with_fixed_int_encoding().with_limit::<HEADER_LIMIT>()
}

impl Header {
    pub fn of(artifact: &Artifact) -> Self {
        let ArtifactKey { kernel, periodicity, order, levels, recipe, shape } = artifact.key.clone();
        Self {
            kernel,
            periodicity: shape.iter().fold(periodicity, |periodicity, shape| periodicity + BEFORE_SHAPE + shape),
            order,
            levels,
            recipe,
            built_by: artifact.built_by.clone(),
            certificate: artifact.certificate.clone().into_iter().collect(),
            matrices: artifact
                .matrices
                .iter()
                .map(|(name, m)| (name.clone(), m.rows as u64, m.columns as u64))
                .collect(),
        }
    }

    pub fn key(&self) -> ArtifactKey {
        let (periodicity, shape) = match self.periodicity.split_once(BEFORE_SHAPE) {
            Some((periodicity, shape)) => (periodicity, Some(shape.to_owned())),
            None => (&self.periodicity[..], None),
        };
        ArtifactKey { shape, ..ArtifactKey::new(&self.kernel, periodicity, self.order, self.levels, self.recipe) }
    }

    /// Refuses what [`Header::decode`] would, so that nothing unreadable is ever written.
    pub fn encode(&self) -> Result<Vec<u8>, Damage> {
        let bytes = bincode::encode_to_vec(self, encoding()).map_err(|_| Damage::Garbled)?;
        Self::decode(&bytes).map(|_| bytes).map_err(|_| Damage::TooLarge)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Damage> {
        let (header, used): (Self, _) = bincode::decode_from_slice(bytes, encoding()).map_err(|_| Damage::Garbled)?;
        // One artifact has one encoding, so that a copy keeps its hash.
        let is_canonical =
            header.matrices.is_sorted_by(|a, b| a.0 < b.0) && header.certificate.is_sorted_by(|a, b| a.0 < b.0);
        let sizes = header.matrices.iter().map(|&(_, rows, columns)| rows.max(1).saturating_mul(columns.max(1)));
        if sizes.fold(0, u64::saturating_add) > VALUES_LIMIT {
            Err(Damage::TooLarge)
        } else if used != bytes.len() || !is_canonical {
            Err(Damage::Garbled)
        } else {
            Ok(header)
        }
    }
}
