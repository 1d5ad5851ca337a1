//! Tables of results, as CSV with every digit.

use std::io::{self, Write};

use peristokes_kernels::internal::vector::Vec3;
use peristokes_runtime::{Body, BodyState, Cell};

use crate::report::CellReport;

/// Each value with a comma in front.
pub fn cells(values: &[f64]) -> String {
    values.iter().map(|value| format!(",{value:?}")).collect()
}

pub fn write_bodies(out: &mut dyn Write, bodies: &[Body], states: &[BodyState]) -> io::Result<()> {
    writeln!(out, "body,x,y,z,fx,fy,fz,tx,ty,tz,ux,uy,uz,wx,wy,wz")?;
    for (index, (body, state)) in bodies.iter().zip(states).enumerate() {
        let vectors = [body.center, state.force, state.torque, state.velocity, state.angular_velocity];
        writeln!(out, "{}{}", index + 1, cells(vectors.as_flattened()))?;
    }
    Ok(())
}

/// The result of a sum.
pub fn write_velocities(out: &mut dyn Write, velocities: &[Vec3]) -> io::Result<()> {
    writeln!(out, "ux,uy,uz")?;
    velocities.iter().try_for_each(|[x, y, z]| writeln!(out, "{x:e},{y:e},{z:e}"))
}

/// A packing that reads back with its cell. Each sphere is its centre and its radius.
pub fn write_spheres(out: &mut dyn Write, cell: Cell, spheres: &[[f64; 4]]) -> io::Result<()> {
    let (name, numbers) = CellReport::of(cell).as_option();
    let numbers: String = numbers.iter().map(|number| format!(" {number:?}")).collect();
    writeln!(out, "# {name} ={numbers}\nx,y,z,r")?;
    spheres.iter().try_for_each(|[x, y, z, radius]| writeln!(out, "{x:?},{y:?},{z:?},{radius:?}"))
}
