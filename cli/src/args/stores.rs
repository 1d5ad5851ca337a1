//! The commands that make and keep operator sets.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use peristokes_driver::Error;
use peristokes_formats::internal::DEFAULT_TOLERANCE;
use peristokes_kernels::{Key, Periodicity};
use peristokes_runtime::{Cell, Deformation};
use peristokes_store::HashPrefix;

use super::{CellArgs, order, periodicity, tolerance, within};
use crate::failure::Failure;

#[cfg(feature = "precompute")]
#[derive(Args)]
#[command(group(clap::ArgGroup::new("subject").required(true)))]
pub struct PrecomputeArgs {
    /// A case or a packing, for all the sets that its run may need; `check` lists them
    #[arg(value_name = "FILE", group = "subject", conflicts_with_all = ["velocity_gradient", "end"])]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub keys: KeyArgs,
    #[command(flatten)]
    pub reading: super::packing::ReadingArgs,
}

/// The group `subject` has what names the cells.
#[derive(Args)]
pub struct KeyArgs {
    /// The directions in which the cell repeats; a list such as x,xy,xyz
    #[arg(long, value_name = "P", value_delimiter = ',', value_parser = periodicity(), group = "subject")]
    pub periodic: Vec<Periodicity>,
    #[command(flatten)]
    pub cell: CellArgs,
    /// Cover every cell that this flow deforms the given one into: 9 numbers, with du_i/dx_j in row i
    #[arg(long, value_name = "GXX,GXY,...", value_delimiter = ',', allow_hyphen_values = true, requires = "periodic")]
    velocity_gradient: Vec<f64>,
    /// The time up to which the cell deforms [default: a whole cycle of simple shear]
    #[arg(long, value_name = "T", value_parser = within(0.0, f64::MAX), requires = "velocity_gradient")]
    end: Option<f64>,
    /// The multipole order, from 4 to 18; a list such as 6,8 or a range such as 6..16, both ends included
    #[arg(long, value_name = "M", value_delimiter = ',', value_parser = orders, requires = "subject")]
    pub order: Vec<RangeInclusive<usize>>,
    /// Take the order that meets this tolerance; a list [default: as in the file's run, else 1e-6]
    #[arg(long, value_name = "T", value_delimiter = ',', value_parser = tolerance, requires = "subject")]
    pub tolerance: Vec<f64>,
    /// The depth of the image hierarchy; a list
    #[arg(long, value_name = "N", value_delimiter = ',', default_values_t = [Key::DEFAULT_LEVELS], requires = "subject")]
    pub levels: Vec<u32>,
}

impl KeyArgs {
    /// Every combination once, each with its cell.
    pub fn keys(&self) -> Result<Vec<(Cell, Key)>, Failure> {
        let mut keys = Vec::new();
        for cell in self.cells()? {
            for order in self.orders(cell)? {
                for &levels in &self.levels {
                    let key = cell.key(order, levels).map_err(Failure::input)?;
                    keys.extend(keys.iter().all(|&(_, earlier)| earlier != key).then_some((cell, key)));
                }
            }
        }
        Ok(keys)
    }

    fn cells(&self) -> Result<Vec<Cell>, Failure> {
        let mut cells = Vec::new();
        for &periodicity in &self.periodic {
            let cell = self.cell.cell_or_cube(periodicity)?;
            cells.extend(if self.velocity_gradient.is_empty() { vec![cell] } else { self.stages(cell)? });
        }
        Ok(cells)
    }

    /// The cells whose sets serve `cell` as it deforms.
    fn stages(&self, cell: Cell) -> Result<Vec<Cell>, Failure> {
        let (&[x, y, z], []) = self.velocity_gradient.as_chunks() else {
            let count = self.velocity_gradient.len();
            return Err(Failure::input(format!("--velocity-gradient has {count} numbers")).help("give 9, row by row"));
        };
        let deformation = Deformation::new(cell, [x, y, z])
            .map_err(|error| Failure::from(Error::from(error)).at("--velocity-gradient"))?;
        if self.end.is_none() && deformation.end().is_finite() {
            let cure = format!("give --end; the cell reaches its limit at time {:.3e}", deformation.end());
            return Err(Failure::input("the cell never repeats in this flow").help(cure));
        }
        Ok(deformation.stages(self.end.unwrap_or(f64::INFINITY)).to_vec())
    }

    /// As in a run, an order overrides a tolerance.
    fn orders(&self, cell: Cell) -> Result<Vec<usize>, Failure> {
        if !self.order.is_empty() {
            return Ok(self.order.iter().cloned().flatten().collect());
        }
        let tolerances = if self.tolerance.is_empty() { &[DEFAULT_TOLERANCE][..] } else { &self.tolerance };
        tolerances
            .iter()
            .map(|&tolerance| cell.key_for_tolerance(tolerance).map(Key::order).map_err(Failure::input))
            .collect()
    }
}

fn orders(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    Some(order(first)?..=order(last.trim_start_matches('='))?)
        .filter(|range| !range.is_empty())
        .ok_or("a range must ascend".to_owned())
}

#[derive(Subcommand)]
pub enum StoreCommand {
    /// List the operator sets
    List,
    /// Show a set's key, certificate and sizes, and the version that built it
    Show {
        /// A unique prefix will do
        hash: HashPrefix,
    },
    /// Check every set's hash, and the references to them
    Verify {
        /// Measure the certificates too
        #[arg(long)]
        deep: bool,
    },
    /// Copy sets from the stores into the first writable folder
    #[command(mut_group("CellArgs", |options| options.requires("periodic")))]
    Fetch {
        /// The sets, unless --periodic names them by key [default: all]
        #[arg(value_name = "HASH", conflicts_with = "periodic")]
        hashes: Vec<HashPrefix>,
        #[command(flatten)]
        keys: KeyArgs,
    },
    /// Write sets into one file, for a machine without a network
    Export {
        /// The sets [default: all]
        #[arg(value_name = "HASH")]
        hashes: Vec<HashPrefix>,
        /// The file to write
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Check an exported file's sets, and put them into the first writable folder
    Import {
        /// What `store export` wrote
        file: PathBuf,
    },
    /// Keep sets from ever being removed by `store gc`
    Pin {
        /// The sets
        #[arg(value_name = "HASH", required = true)]
        hashes: Vec<HashPrefix>,
        /// Take the pins away instead
        #[arg(long)]
        remove: bool,
    },
    /// Remove from the first folder what killed writers left, and sets that no key or pin names
    Gc {
        /// Only list what would go
        #[arg(long)]
        dry_run: bool,
        /// Remove every set that is not pinned
        #[arg(long)]
        all: bool,
    },
}

#[cfg(feature = "serve")]
#[derive(Args)]
pub struct ServeArgs {
    /// The address to listen on; port 0 takes any free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7878")]
    pub listen: String,
    /// A local folder for the job queue and the catalogue [default: in the user's cache]
    #[arg(long, value_name = "DIR")]
    pub state: Option<PathBuf>,
    /// The highest order to build
    #[arg(long, value_name = "M", default_value_t = *Key::ORDERS.end(), value_parser = order)]
    pub max_order: usize,
    /// The most builds that may wait or run [default: 64]
    #[arg(long, value_name = "N")]
    pub max_queue: Option<u16>,
    /// The most open connections [default: 256]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub max_connections: Option<u16>,
    /// How long a client may take over a request, or leave an answer unread [default: 30]
    #[arg(long, value_name = "S", value_parser = within(0.01, 86400.0))]
    pub idle_seconds: Option<f64>,
}
