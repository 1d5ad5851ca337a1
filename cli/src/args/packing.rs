//! The options that say how to read a packing.

use std::path::PathBuf;

use clap::{Args, value_parser};
use peristokes_formats::ReadOptions;

use super::{CellArgs, within};
use crate::failure::Result;

#[derive(Args)]
pub struct PackingArgs {
    /// A case file, ending in .toml, or a packing: text columns, a LAMMPS dump or data file, YADE, MercuryDPM, GSD, VTK, extended XYZ, .sph, .xyzd, or Lubachevsky–Stillinger or Torquato–Jiao output; plain, gzip or zstd
    #[arg(value_name = "FILE")]
    pub file: PathBuf,
    #[command(flatten)]
    cell: CellArgs,
    #[command(flatten)]
    reading: ReadingArgs,
}

impl PackingArgs {
    pub fn options(&self) -> Result<ReadOptions> {
        self.reading.options(&self.cell)
    }
}

#[derive(Args)]
pub struct ReadingArgs {
    /// Name every column, as in id,x,y,z,r; d is a diameter, and unknown or empty names are skipped
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The radius of every sphere, if the file gives no sizes
    #[arg(long, value_name = "R", value_parser = within(1e-100, 1e100), allow_negative_numbers = true)]
    radius: Option<f64>,
    /// The frame to read, from 1 [default: the last whole one]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), allow_negative_numbers = true)]
    frame: Option<u32>,
    /// Treat the packing as a bed that is not periodic, and report an inner region
    #[arg(long, conflicts_with = "no_bed")]
    bed: bool,
    /// Treat the packing as periodic, whatever its file says and however it looks
    #[arg(long)]
    no_bed: bool,
    /// Multiply every radius by this factor, which is at most 1
    #[arg(long, value_name = "F", allow_negative_numbers = true)]
    shrink: Option<f64>,
    /// Go on although spheres overlap grossly throughout the packing
    #[arg(long)]
    allow_overlaps: bool,
}

impl ReadingArgs {
    pub fn options(&self, cell: &CellArgs) -> Result<ReadOptions> {
        let mut options = ReadOptions::default();
        options.cell = cell.cell_of_spheres()?;
        options.cell_option = Some(cell.option());
        options.columns = self.columns.clone();
        options.radius = self.radius;
        options.frame = self.frame.map(|frame| frame as usize);
        options.bed = (self.bed || self.no_bed).then_some(self.bed);
        options.shrink = self.shrink;
        options.allow_overlaps = self.allow_overlaps;
        Ok(options)
    }
}
