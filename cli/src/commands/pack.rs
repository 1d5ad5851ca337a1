//! `peristokes pack`.

use std::io::Write;

use peristokes_driver::internal::Suspension;
use peristokes_formats::internal::{check_writable, write_file, write_spheres};
use peristokes_kernels::Periodicity;

use crate::args::PackArgs;
use crate::failure::{Failure, Result};
use crate::input::assumed_cell;
use crate::stdout::print;

pub fn run(args: &PackArgs) -> Result<()> {
    let &PackArgs { spheres, fraction, size_ratio, gap, shuffle, seed, .. } = args;
    let cell = args.cell.cell_of_spheres()?.map_or_else(|| assumed_cell(Periodicity::Xyz, "no cell is given"), Ok)?;
    args.out.as_deref().map(check_writable).transpose()?;
    let jammed = || {
        Failure::input("the spheres jam before they fit in the cell")
            .help("lower --fraction or --gap, or raise --spheres")
    };
    let spheres = Suspension { spheres, fraction, size_ratio, gap, shuffle, cell, seed }.pack().ok_or_else(jammed)?;
    let write = |out: &mut dyn Write| write_spheres(out, cell, &spheres);
    match &args.out {
        Some(path) => Ok(write_file(path, write)?),
        None => print(write),
    }
}
