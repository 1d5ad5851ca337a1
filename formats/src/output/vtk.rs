//! Files for ParaView, in VTK's XML formats.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use base64::prelude::{BASE64_STANDARD, Engine};
use peristokes_kernels::internal::vector::{Vec3, ZERO};
use peristokes_runtime::{CheckedSample, Mesh};

use super::lattice::{Focus, Lattice};

/// VTK's number for a quadrilateral cell.
const QUAD: u8 = 9;

/// Single precision holds seven digits of all values in a list whose largest is within these.
const SINGLE_SIZES: RangeInclusive<f64> = 1e-30..=1e30;

/// A value of the grid whose estimated error is above this share of the largest would mislead even in a picture.
const WORST_SHOWN: f64 = 0.05;

/// A type of number that VTK knows.
trait Number: Copy {
    const NAME: &str;

    fn append_to(self, bytes: &mut Vec<u8>);

    fn to_f64(self) -> f64;
}

macro_rules! numbers {
    ($($kind:ty: $name:literal),*) => {$(
        impl Number for $kind {
            const NAME: &str = $name;

            fn append_to(self, bytes: &mut Vec<u8>) {
                bytes.extend(self.to_le_bytes());
            }

            fn to_f64(self) -> f64 {
                self as f64
            }
        }
    )*};
}

numbers!(u8: "UInt8", i32: "Int32", u64: "UInt64", f32: "Float32", f64: "Float64");

/// The values go in base 64, after their size in bytes.
fn write_array<T: Number>(out: &mut dyn Write, name: &str, components: usize, values: &[T]) -> io::Result<()> {
    write!(out, r#"<DataArray type="{}" Name="{name}""#, T::NAME)?;
    if components > 1 {
        write!(out, r#" NumberOfComponents="{components}""#)?;
    }
    write!(out, r#" format="binary""#)?;
    let numbers = || values.iter().map(|value| value.to_f64());
    if let (Some(least), Some(most)) = (numbers().reduce(f64::min), numbers().reduce(f64::max)) {
        write!(out, r#" RangeMin="{least:e}" RangeMax="{most:e}""#)?;
    }
    let mut bytes = (size_of_val(values) as u64).to_le_bytes().to_vec();
    values.iter().for_each(|value| value.append_to(&mut bytes));
    write!(out, ">{}</DataArray>", BASE64_STANDARD.encode(bytes))
}

fn write_vectors(out: &mut dyn Write, name: &str, vectors: impl Iterator<Item = Vec3>) -> io::Result<()> {
    write_floats(out, name, 3, &vectors.flatten().collect::<Vec<_>>())
}

/// In single precision, unless their size is beyond that.
fn write_floats(out: &mut dyn Write, name: &str, components: usize, values: &[f64]) -> io::Result<()> {
    let size = values.iter().fold(0.0, |size, value| value.abs().max(size));
    if size != 0.0 && !SINGLE_SIZES.contains(&size) {
        return write_array(out, name, components, values);
    }
    write_array(out, name, components, &values.iter().map(|&value| value as f32).collect::<Vec<_>>())
}

/// A data set of one piece, which `write_piece` fills. `attributes` are the set's.
fn write(
    out: &mut dyn Write,
    kind: &str,
    attributes: &str,
    write_piece: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    write!(out, r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#)?;
    write!(out, "<{kind}{attributes}>")?;
    write_piece(out)?;
    write!(out, "</{kind}></VTKFile>")
}

/// Each quadrilateral gets its body's number, or 0 on a wall, and that body's entry of each list. `tractions` has a list
/// for each mesh, or is empty.
pub fn write_surfaces(
    out: &mut dyn Write,
    meshes: &[Mesh],
    lists: &[(&str, Vec<Vec3>)],
    tractions: &[Vec<Vec3>],
) -> io::Result<()> {
    let mut corners = Vec::new();
    let mut owners = Vec::new();
    let mut points = 0;
    for mesh in meshes {
        for quadrilateral in mesh.quadrilaterals() {
            corners.extend(quadrilateral.map(|corner| (points + corner) as u64));
            owners.push(mesh.body);
        }
        points += mesh.points.len();
    }
    let numbers: Vec<i32> = owners.iter().map(|owner| owner.map_or(0, |body| body as i32 + 1)).collect();
    let ends: Vec<u64> = (1..=owners.len() as u64).map(|count| 4 * count).collect();

    write(out, "UnstructuredGrid", "", |out| {
        write!(out, r#"<Piece NumberOfPoints="{points}" NumberOfCells="{}">"#, owners.len())?;
        write!(out, r#"<CellData Scalars="body" Vectors="{}">"#, lists.first().map_or("", |list| list.0))?;
        write_array(out, "body", 1, &numbers)?;
        for (name, list) in lists {
            write_vectors(out, name, owners.iter().map(|owner| owner.map_or(ZERO, |body| list[body])))?;
        }
        if !tractions.is_empty() {
            write_vectors(out, "traction", tractions.iter().flatten().copied())?;
        }
        write!(out, "</CellData><Points>")?;
        write_vectors(out, "Points", meshes.iter().flat_map(|mesh| mesh.points.iter().copied()))?;
        write!(out, "</Points><Cells>")?;
        write_array(out, "connectivity", 1, &corners)?;
        write_array(out, "offsets", 1, &ends)?;
        write_array(out, "types", 1, &vec![QUAD; owners.len()])?;
        write!(out, "</Cells></Piece>")
    })
}

/// Outside the fluid, `in_fluid` is 0 and so are the pressure and the velocity, which ends streamlines there.
/// `in_cell` tells a tilted cell from its images, and a bed's region from its margin.
pub fn write_grid(
    out: &mut dyn Write,
    lattice: &Lattice,
    focus: &Focus,
    samples: &[Option<CheckedSample>],
) -> io::Result<()> {
    let velocity = |sample: CheckedSample| if sample.errors[0] > WORST_SHOWN { [f64::NAN; 3] } else { sample.velocity };
    let pressure =
        |sample: CheckedSample| sample.pressure.filter(|_| sample.errors[1] <= WORST_SHOWN).unwrap_or(f64::NAN);
    let in_fluid_or_zero = |value: &dyn Fn(CheckedSample) -> f64| {
        samples.iter().map(|sample| sample.map_or(0.0, value)).collect::<Vec<_>>()
    };
    let in_fluid: Vec<u8> = samples.iter().map(|sample| sample.is_some().into()).collect();
    let in_cell: Vec<u8> = lattice.points().map(|point| focus.holds(point).into()).collect();
    let extent = lattice.counts.map(|count| format!("0 {}", count - 1)).join(" ");
    let words = |vector: Vec3| vector.map(|value| format!("{value:e}")).join(" ");
    let attributes =
        format!(r#" WholeExtent="{extent}" Origin="{}" Spacing="{}""#, words(lattice.origin), words(lattice.spacing));

    write(out, "ImageData", &attributes, |out| {
        write!(out, r#"<Piece Extent="{extent}"><PointData Scalars="in_fluid" Vectors="velocity">"#)?;
        write_vectors(out, "velocity", samples.iter().map(|sample| sample.map_or(ZERO, velocity)))?;
        write_array(out, "in_fluid", 1, &in_fluid)?;
        if in_cell.contains(&0) {
            write_array(out, "in_cell", 1, &in_cell)?;
        }
        write_floats(out, "pressure", 1, &in_fluid_or_zero(&pressure))?;
        write_floats(out, "velocity_error", 1, &in_fluid_or_zero(&|sample| sample.errors[0]))?;
        write_floats(out, "pressure_error", 1, &in_fluid_or_zero(&|sample| sample.errors[1]))?;
        write!(out, "</PointData></Piece>")
    })
}

/// A time series. The files' names need no escaping.
pub fn write_series(out: &mut dyn Write, mut frames: impl Iterator<Item = (f64, String)>) -> io::Result<()> {
    writeln!(out, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>")?;
    frames.try_for_each(|(time, file)| writeln!(out, "<DataSet timestep=\"{time:?}\" file=\"{file}\"/>"))?;
    writeln!(out, "</Collection>\n</VTKFile>")
}

/// Quadrilaterals around each body, so that a file stays within some tens of megabytes.
pub fn detail_for(bodies: usize) -> usize {
    ((4e5 / bodies as f64).sqrt() as usize).clamp(6, 48)
}
