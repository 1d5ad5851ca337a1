//! Tables of results, as CSV with every digit.

use std::io::{self, Write};

use peristokes_runtime::{Body, BodyState, Cell, ExtraFields};

use crate::report::CellReport;

pub const BODIES_HEADER: &str = "body,x,y,z,fx,fy,fz,tx,ty,tz,ux,uy,uz,wx,wy,wz";
pub const TRAJECTORY_HEADER: &str = "time,body,x,y,z,ax,ay,az,qw,qx,qy,qz,ux,uy,uz,wx,wy,wz";
pub const STRESS_HEADER: &str = "time,strain,xx,yy,zz,xy,xz,yz,\
    repulsion_xx,repulsion_yy,repulsion_zz,repulsion_xy,repulsion_xz,repulsion_yz,relative_viscosity,n1,n2";
pub const CELLS_HEADER: &str = "time,ax,ay,az,bx,by,bz,cx,cy,cz";

/// Each value with a comma in front.
pub fn cells(values: &[f64]) -> String {
    values.iter().map(|value| format!(",{value:?}")).collect()
}

pub fn write_bodies(out: &mut dyn Write, bodies: &[Body], states: &[BodyState]) -> io::Result<()> {
    writeln!(out, "{BODIES_HEADER}")?;
    for (index, (body, state)) in bodies.iter().zip(states).enumerate() {
        let vectors = [body.center, state.force, state.torque, state.velocity, state.angular_velocity];
        writeln!(out, "{}{}", index + 1, cells(vectors.as_flattened()))?;
    }
    Ok(())
}

/// The result of a sum that was asked for the `extra` fields. Each batch has the numbers of some whole rows.
pub fn write_sum(
    out: &mut dyn Write,
    batches: &mut dyn Iterator<Item = Vec<f64>>,
    extra: ExtraFields,
) -> io::Result<()> {
    let pressure = if extra.pressure { ",p" } else { "" };
    let gradient = if extra.gradient { ",dux_dx,dux_dy,dux_dz,duy_dx,duy_dy,duy_dz,duz_dx,duz_dy,duz_dz" } else { "" };
    let header = format!("ux,uy,uz{pressure}{gradient}");
    writeln!(out, "{header}")?;
    let (width, mut digits, mut text) = (header.split(',').count(), zmij::Buffer::new(), Vec::new());
    for batch in batches {
        text.clear();
        for row in batch.chunks(width) {
            for &value in row {
                text.extend_from_slice(digits.format(value).as_bytes());
                text.push(b',');
            }
            text.pop();
            text.push(b'\n');
        }
        out.write_all(&text)?;
    }
    Ok(())
}

/// A packing that reads back with its cell. Each sphere is its centre and its radius.
pub fn write_spheres(out: &mut dyn Write, cell: Cell, spheres: &[[f64; 4]]) -> io::Result<()> {
    let (name, numbers) = CellReport::of(cell).as_option();
    let numbers: String = numbers.iter().map(|number| format!(" {number:?}")).collect();
    writeln!(out, "# {name} ={numbers}\nx,y,z,r")?;
    spheres.iter().try_for_each(|[x, y, z, radius]| writeln!(out, "{x:?},{y:?},{z:?},{radius:?}"))
}
