//! The keys of a case file. Users' files depend on these names.

use std::path::PathBuf;

use serde::Deserialize;
use serde::de::{DeserializeOwned, Error, IntoDeserializer};
use toml::Spanned;

/// Exactly `N` finite numbers. A plain array would drop any further ones unseen.
#[derive(Clone, Copy, Debug)]
pub struct Numbers<const N: usize>(pub [f64; N]);

impl<'de, const N: usize> Deserialize<'de> for Numbers<N> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values: Vec<f64> = Vec::<Finite>::deserialize(deserializer)?.into_iter().map(|value| value.0).collect();
        let count = values.len();
        values
            .try_into()
            .map(Self)
            .map_err(|_| D::Error::custom(format!("there are {count} numbers where {N} are expected")))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Finite(pub f64);

impl<'de> Deserialize<'de> for Finite {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = f64::deserialize(deserializer)?;
        if value.is_finite() {
            Ok(Self(value))
        } else {
            Err(D::Error::custom(format!("{value} is not a finite number")))
        }
    }
}

pub type Vector = Numbers<3>;

/// For a value that is one of a few names.
fn in_any_case<'de, D: serde::Deserializer<'de>, T: DeserializeOwned>(deserializer: D) -> Result<T, D::Error> {
    T::deserialize(String::deserialize(deserializer)?.to_lowercase().into_deserializer())
}

fn some_in_any_case<'de, D: serde::Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    in_any_case(deserializer).map(Some)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CaseFile {
    pub viscosity: Option<Spanned<Finite>>,
    pub cell: Spanned<CellTable>,
    pub wall: Option<Spanned<WallTable>>,
    pub flow: Option<Spanned<FlowTable>>,
    pub accuracy: Option<Spanned<AccuracyTable>>,
    #[serde(default)]
    pub body: Vec<Spanned<BodyTable>>,
    #[serde(default)]
    pub packing: Vec<Spanned<PackingTable>>,
    pub probes: Option<Spanned<ProbesTable>>,
    pub output: Option<Spanned<OutputTable>>,
    pub time: Option<Spanned<TimeTable>>,
    pub repulsion: Option<Spanned<RepulsionTable>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CellTable {
    pub periodic: Spanned<String>,
    pub length: Option<Finite>,
    pub lengths: Option<Vec<Finite>>,
    pub vectors: Option<Vec<Vector>>,
}

impl CellTable {
    pub fn is_xyz_without_size(&self) -> bool {
        let has_size = self.length.is_some() || self.lengths.is_some() || self.vectors.is_some();
        self.periodic.get_ref().eq_ignore_ascii_case("xyz") && !has_size
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WallShape {
    Pipe,
    Slab,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WallTable {
    #[serde(deserialize_with = "in_any_case")]
    pub shape: WallShape,
    pub radius: Option<Finite>,
    pub cos: Option<Vec<Finite>>,
    pub sin: Option<Vec<Finite>>,
    pub profile: Option<Vec<Numbers<2>>>,
    pub height: Option<Finite>,
    pub lower_velocity: Option<Vector>,
    pub upper_velocity: Option<Vector>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlowTable {
    pub pressure_drop: Option<Vector>,
    pub pressure_gradient: Option<Vector>,
    pub flow_rate: Option<Vector>,
    pub mean_velocity: Option<Vector>,
    pub velocity: Option<Vector>,
    pub velocity_gradient: Option<Vec<Vector>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AccuracyTable {
    pub tolerance: Option<Finite>,
    pub panels: Option<usize>,
    pub fourier: Option<usize>,
    pub gmres_tolerance: Option<Finite>,
    pub max_iterations: Option<usize>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BodyShape {
    Sphere,
    Spheroid,
    Torus,
    Tube,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MotionKind {
    #[default]
    Prescribed,
    Free,
}

/// Declares a table with its own keys and those of a body's motion. Flattening one struct into
/// another would lose the lines of errors and the refusal of unknown keys.
macro_rules! with_motion_keys {
    ($name:ident { $($(#[$attribute:meta])* $key:ident: $kind:ty),* $(,)? }) => {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($(#[$attribute])* pub $key: $kind,)*
            axis: Option<Vector>,
            #[serde(default, deserialize_with = "some_in_any_case")]
            motion: Option<MotionKind>,
            velocity: Option<Vector>,
            angular_velocity: Option<Vector>,
            force: Option<Vector>,
            torque: Option<Vector>,
            slip: Option<Numbers<2>>,
        }

        impl $name {
            pub fn motion_keys(&self) -> MotionKeys {
                let &Self { axis, motion, velocity, angular_velocity, force, torque, slip, .. } = self;
                MotionKeys { axis, motion, prescribed: [velocity, angular_velocity], free: [force, torque], slip }
            }
        }
    };
}

pub struct MotionKeys {
    pub axis: Option<Vector>,
    pub motion: Option<MotionKind>,
    /// `velocity` and `angular_velocity`.
    pub prescribed: [Option<Vector>; 2],
    /// `force` and `torque`.
    pub free: [Option<Vector>; 2],
    pub slip: Option<Numbers<2>>,
}

with_motion_keys!(BodyTable {
    #[serde(deserialize_with = "in_any_case")]
    shape: BodyShape,
    center: Option<Vector>,
    radius: Option<Finite>,
    polar_radius: Option<Finite>,
    equatorial_radius: Option<Finite>,
    major_radius: Option<Finite>,
    minor_radius: Option<Finite>,
    centerline: Option<Vec<Numbers<4>>>,
});

with_motion_keys!(PackingTable {
    file: PathBuf,
    columns: Option<Names>,
    radius: Option<Finite>,
    frame: Option<usize>,
    shrink: Option<Finite>,
    allow_overlaps: Option<bool>,
});

#[derive(Deserialize)]
#[serde(untagged, expecting = "these are not names, expected a list such as [\"id\", \"x\"], or \"id,x\"")]
pub enum Names {
    List(Vec<String>),
    /// With commas between them, as the option has them.
    Text(String),
}

impl Names {
    pub fn to_vec(&self) -> Vec<String> {
        match self {
            Self::List(names) => names.clone(),
            Self::Text(names) => names.split(',').map(str::to_owned).collect(),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProbesTable {
    #[serde(default)]
    pub points: Vec<Vector>,
    pub file: Option<Spanned<PathBuf>>,
    pub pressure: Option<bool>,
    pub velocity_gradient: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OutputTable {
    pub grid: Option<Vec<usize>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TimeTable {
    pub end: Finite,
    pub output_interval: Option<Finite>,
    pub contact_gap: Option<Finite>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RepulsionTable {
    pub range: Finite,
    pub strength: Finite,
}
