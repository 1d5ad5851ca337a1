//! Files for ParaView, in VTK's XML formats. Values are single precision.

use std::io;
use std::path::Path;

use peristokes_kernels::internal::vector::{Vec3, ZERO};
use peristokes_runtime::Mesh;
use vtkio::model::*;

use super::fields::Lattice;
use crate::failure::Result;

fn vectors(name: &str, values: impl Iterator<Item = Vec3>) -> Attribute {
    Attribute::vectors(name).with_data(values.flatten().map(|value| value as f32).collect::<Vec<f32>>())
}

fn write(path: &Path, data: DataSet) -> Result<()> {
    let file = Vtk {
        version: Version::XML { major: 1, minor: 0 },
        title: String::new(),
        byte_order: ByteOrder::LittleEndian,
        data,
        file_path: None,
    };
    super::write_file(path, |out| file.write_xml(out).map_err(|error| io::Error::other(error.to_string())))
}

/// Each quadrilateral gets its body's number, or 0 on a wall, and that body's entry of each list.
pub fn write_surfaces(path: &Path, meshes: &[Mesh], lists: &[(&str, Vec<Vec3>)]) -> Result<()> {
    let (mut points, mut connectivity, mut owners) = (Vec::<f32>::new(), Vec::new(), Vec::new());
    for mesh in meshes {
        let (first, columns) = (points.len() / 3, mesh.columns);
        for corner in (0..mesh.points.len() - columns).filter(|corner| corner % columns != columns - 1) {
            connectivity.extend([0, 1, columns + 1, columns].map(|step| (first + corner + step) as u64));
            owners.push(mesh.body);
        }
        points.extend(mesh.points.as_flattened().iter().map(|&value| value as f32));
    }
    let numbers: Vec<i32> = owners.iter().map(|owner| owner.map_or(0, |body| body as i32 + 1)).collect();
    let mut cell = vec![Attribute::scalars("body", 1).with_data(numbers)];
    cell.extend(
        lists
            .iter()
            .map(|(name, list)| vectors(name, owners.iter().map(|owner| owner.map_or(ZERO, |body| list[body])))),
    );
    let offsets = (1..=owners.len() as u64).map(|count| 4 * count).collect();
    let cells =
        Cells { cell_verts: VertexNumbers::XML { connectivity, offsets }, types: vec![CellType::Quad; owners.len()] };
    write(
        path,
        DataSet::inline(UnstructuredGridPiece {
            points: points.into(),
            cells,
            data: Attributes { point: Vec::new(), cell },
        }),
    )
}

/// Outside the fluid, `in_fluid` is 0 and so is the velocity, which ends streamlines there.
pub fn write_grid(path: &Path, lattice: &Lattice, velocities: &[Option<Vec3>]) -> Result<()> {
    let in_fluid: Vec<u8> = velocities.iter().map(|velocity| velocity.is_some().into()).collect();
    let point = vec![
        vectors("velocity", velocities.iter().map(|velocity| velocity.unwrap_or(ZERO))),
        Attribute::scalars("in_fluid", 1).with_data(in_fluid),
    ];
    let extent = Extent::Ranges(lattice.counts.map(|count| 0..=count as i32 - 1));
    let piece = ImageDataPiece { extent: extent.clone(), data: Attributes { point, cell: Vec::new() } };
    let [origin, spacing] = [lattice.origin, lattice.spacing].map(|vector| vector.map(|value| value as f32));
    write(
        path,
        DataSet::ImageData { extent, origin, spacing, meta: None, pieces: vec![Piece::Inline(Box::new(piece))] },
    )
}

/// A time series. The files' names need no escaping.
pub fn write_series(path: &Path, mut frames: impl Iterator<Item = (f64, String)>) -> Result<()> {
    super::write_file(path, |out| {
        writeln!(out, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>")?;
        frames.try_for_each(|(time, file)| writeln!(out, "<DataSet timestep=\"{time:?}\" file=\"{file}\"/>"))?;
        writeln!(out, "</Collection>\n</VTKFile>")
    })
}

/// Quadrilaterals around each body, so that a file stays within some tens of megabytes.
pub fn detail_for(bodies: usize) -> usize {
    ((4e5 / bodies as f64).sqrt() as usize).clamp(6, 48)
}
