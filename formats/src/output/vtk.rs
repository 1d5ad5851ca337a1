//! Files for ParaView, in VTK's XML formats. Values are single precision.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use peristokes_kernels::internal::vector::{Vec3, ZERO};
use peristokes_runtime::Mesh;

use super::lattice::{Focus, Lattice};

/// VTK's number for a quadrilateral cell.
const QUAD: u8 = 9;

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

numbers!(u8: "UInt8", i32: "Int32", u64: "UInt64", f32: "Float32");

/// The values go in base 64, after their size in bytes.
fn write_array<T: Number>(out: &mut dyn Write, name: &str, components: usize, values: &[T]) -> io::Result<()> {
    write!(out, r#"<DataArray type="{}" Name="{name}""#, T::NAME)?;
    if components > 1 {
        write!(out, r#" NumberOfComponents="{components}""#)?;
    }
    write!(out, r#" format="binary""#)?;
    let numbers = || values.iter().map(|value| value.to_f64());
    if let (Some(least), Some(most)) = (numbers().reduce(f64::min), numbers().reduce(f64::max)) {
        write!(out, r#" RangeMin="{least}" RangeMax="{most}""#)?;
    }
    let mut bytes = (size_of_val(values) as u64).to_le_bytes().to_vec();
    values.iter().for_each(|value| value.append_to(&mut bytes));
    write!(out, ">{}</DataArray>", BASE64_STANDARD.encode(bytes))
}

fn write_vectors(out: &mut dyn Write, name: &str, vectors: impl Iterator<Item = Vec3>) -> io::Result<()> {
    let values: Vec<f32> = vectors.flatten().map(|value| value as f32).collect();
    write_array(out, name, 3, &values)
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
/// `in_cell` tells a
/// tilted cell from its images, and a bed's region from its margin.
pub fn write_grid(
    out: &mut dyn Write,
    lattice: &Lattice,
    focus: &Focus,
    velocities: &[Option<Vec3>],
    pressures: &[Option<f64>],
) -> io::Result<()> {
    let in_fluid: Vec<u8> = velocities.iter().map(|velocity| velocity.is_some().into()).collect();
    let pressures: Vec<f32> = pressures.iter().map(|pressure| pressure.unwrap_or(0.0) as f32).collect();
    let in_cell: Vec<u8> = lattice.points().map(|point| focus.holds(point).into()).collect();
    let extent = lattice.counts.map(|count| format!("0 {}", count - 1)).join(" ");
    let words = |vector: Vec3| vector.map(|value| (value as f32).to_string()).join(" ");
    let attributes =
        format!(r#" WholeExtent="{extent}" Origin="{}" Spacing="{}""#, words(lattice.origin), words(lattice.spacing));

    write(out, "ImageData", &attributes, |out| {
        write!(out, r#"<Piece Extent="{extent}"><PointData Scalars="in_fluid" Vectors="velocity">"#)?;
        write_vectors(out, "velocity", velocities.iter().map(|velocity| velocity.unwrap_or(ZERO)))?;
        write_array(out, "in_fluid", 1, &in_fluid)?;
        if in_cell.contains(&0) {
            write_array(out, "in_cell", 1, &in_cell)?;
        }
        write_array(out, "pressure", 1, &pressures)?;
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
