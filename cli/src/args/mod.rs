//! The command line.

mod cell;
mod packing;
mod stores;
mod unused;

use std::path::PathBuf;
use std::time::Instant;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, value_parser};
use peristokes_driver::{Driver, OperatorChoice, Ranks, Stores};
use peristokes_formats::EarlierRun;
use peristokes_kernels::{Key, Periodicity};
use peristokes_runtime::ExtraFields;
use peristokes_store::HashPrefix;

pub use cell::CellArgs;
pub use packing::PackingArgs;
pub use stores::*;

/// Stokes flow around particles in singly, doubly and triply periodic cells.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 success, 2 bad input or usage, 3 tolerance not reached, 1 anything else."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
    /// Threads to run on [default: the cores this process may use]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Args)]
pub struct Common {
    /// A folder or an http(s):// address with operator sets; repeat it to search several in order [default: PERISTOKES_STORE, else the user's cache]
    #[arg(long, global = true, value_name = "PLACE")]
    pub store: Vec<PathBuf>,
    /// Print the result as one JSON object instead of a summary
    #[arg(long, global = true)]
    pub json: bool,
    /// Show where the time and the memory went
    #[arg(long, global = true)]
    pub verbose: bool,
}

impl Common {
    pub fn stores(&self) -> Stores {
        Stores::new(&self.store)
    }

    /// A driver whose total time counts from now.
    pub fn driver<'a>(&self, ranks: Ranks<'a>) -> Driver<'a> {
        Driver::new(self.stores()).on(ranks).timed_from(Instant::now())
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve for the flow that a case file describes
    Solve(SolveArgs),
    /// Find the permeability tensor of a sphere packing, or of a case's bodies and wall
    Permeability(PermeabilityArgs),
    /// Find the viscosity of a packing's spheres or a case's bodies, which are set free
    Viscosity(ViscosityArgs),
    /// Move a case's bodies in time
    Simulate(SimulateArgs),
    /// Validate a case or a packing, and tell what solving it would take
    Check(CheckArgs),
    /// Write a starter case
    Example {
        /// The file to create [default: standard output]
        #[arg(value_name = "CASE.toml")]
        file: Option<PathBuf>,
        /// The same, as an option
        #[arg(long, value_name = "CASE.toml", conflicts_with = "file")]
        out: Option<PathBuf>,
    },
    /// Add up the flow of point sources and their periodic images
    Sum(SumArgs),
    /// Make a seeded random suspension of spheres in a triply periodic cell
    Pack(PackArgs),
    /// Build, certify and publish operator sets, and print their hashes
    #[cfg(feature = "precompute")]
    #[command(mut_group("ReadingArgs", |options| options.conflicts_with("periodic")))]
    Precompute(PrecomputeArgs),
    /// Look after the stores of operator sets
    #[command(subcommand)]
    Store(StoreCommand),
    /// Serve a store over HTTP, and build operator sets for those who have PERISTOKES_TOKEN
    #[cfg(feature = "serve")]
    Serve(ServeArgs),
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct SolveArgs {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    pub case: PathBuf,
    /// Write result.json, bodies.csv, VTK files and flow.png into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub operators: OperatorArgs,
}

#[derive(Args)]
pub struct PermeabilityArgs {
    #[command(flatten)]
    pub packing: PackingArgs,
    /// Write result.json and, for the flow along x, bodies.csv, VTK files and flow.png into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The points of the velocity grid along each axis [default: the case file's, else 32,32,32 in a cube]
    #[arg(long, value_name = "NX,NY,NZ", value_delimiter = ',', requires = "out")]
    pub grid: Option<Vec<usize>>,
    #[command(flatten)]
    pub operators: OperatorArgs,
}

#[derive(Args)]
pub struct ViscosityArgs {
    #[command(flatten)]
    pub packing: PackingArgs,
    /// Write result.json into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub operators: OperatorArgs,
}

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    pub packing: PackingArgs,
    /// The relative error wanted [default: as for `solve` or `permeability`]
    #[arg(long, value_name = "T", value_parser = tolerance, allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
}

#[derive(Args)]
pub struct SimulateArgs {
    /// The case file, with a [time] table
    #[arg(value_name = "CASE.toml")]
    pub case: PathBuf,
    /// The folder for the trajectory, the time series, the picture and the checkpoint
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Go on from the folder's checkpoint
    #[arg(long)]
    pub resume: bool,
    /// Replace an earlier run in the folder
    #[arg(long, conflicts_with = "resume")]
    pub overwrite: bool,
    #[command(flatten)]
    pub operators: OperatorArgs,
}

impl SimulateArgs {
    pub fn earlier_run(&self) -> EarlierRun {
        if self.resume {
            EarlierRun::Resume
        } else if self.overwrite {
            EarlierRun::Overwrite
        } else {
            EarlierRun::Refuse
        }
    }
}

#[derive(Args)]
pub struct SumArgs {
    /// Columns x,y,z and any of fx,fy,fz (Stokeslets), qx,qy,qz,nx,ny,nz (stresslets) and tx,ty,tz (rotlets)
    #[arg(value_name = "SOURCES.csv")]
    pub sources: PathBuf,
    /// Columns x,y,z [default: the sources]
    #[arg(long, value_name = "T.csv")]
    pub targets: Option<PathBuf>,
    /// The directions in which the cell repeats
    #[arg(long, value_name = "P", value_parser = periodicity())]
    pub periodic: Periodicity,
    #[command(flatten)]
    pub cell: CellArgs,
    /// Add the column p; in xyz it is the periodic part of the pressure
    #[arg(long)]
    pub pressure: bool,
    /// Add the velocity's gradient, as the columns dux_dx, dux_dy, ..., duz_dz
    #[arg(long)]
    pub gradient: bool,
    /// Write the velocities here [default: standard output]
    #[arg(long, value_name = "U.csv", required_if_eq("json", "true"))]
    pub out: Option<PathBuf>,
    /// Evaluate this many times on one set-up, for timing
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    pub repeat: u32,
    #[command(flatten)]
    pub operators: OperatorArgs,
}

impl SumArgs {
    pub fn extra_fields(&self) -> ExtraFields {
        ExtraFields { pressure: self.pressure, gradient: self.gradient }
    }
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct PackArgs {
    /// The number of spheres
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub spheres: u32,
    /// The share of the cell that they fill; equal spheres jam near 0.65
    #[arg(long, value_name = "PHI", default_value_t = 0.2, value_parser = within(1e-9, 0.74))]
    pub fraction: f64,
    /// The largest radius over the smallest; radii are spread evenly between them
    #[arg(long, value_name = "R", default_value_t = 2.0, value_parser = within(1.0, 20.0))]
    pub size_ratio: f64,
    /// The smallest gap between two spheres, over the mean of their radii
    #[arg(long, value_name = "G", default_value_t = 0.1, value_parser = within(0.0, 10.0))]
    pub gap: f64,
    /// Then try so many random moves of each sphere; about 2000 give the thermal equilibrium of hard spheres
    #[arg(long, value_name = "MOVES", default_value_t = 0)]
    pub shuffle: u32,
    #[command(flatten)]
    pub cell: CellArgs,
    /// The same seed gives the same spheres
    #[arg(long, value_name = "S", default_value_t = 1)]
    pub seed: u64,
    /// Write the spheres here [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct OperatorArgs {
    /// The relative error wanted [default: the case file's, else 1e-6, 1e-3 for a permeability or a viscosity, or 1e-2 for a bed]
    #[arg(long, value_name = "T", value_parser = tolerance, allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    /// The multipole order, from 4 to 18 [default: from the tolerance]
    #[arg(long, value_name = "M", value_parser = order)]
    pub order: Option<usize>,
    /// The depth of the image hierarchy [default: 45]
    #[arg(long, value_name = "N")]
    pub levels: Option<u32>,
    /// Use exactly this operator set; a unique prefix will do
    #[arg(long = "operators", value_name = "HASH")]
    pub hash: Option<HashPrefix>,
    /// Fail instead of building a missing operator set
    #[arg(long)]
    pub no_build: bool,
}

impl OperatorArgs {
    pub fn choice(&self) -> OperatorChoice {
        let mut choice = OperatorChoice::default();
        choice.order = self.order;
        choice.levels = self.levels;
        choice.hash = self.hash.clone();
        choice.no_build = self.no_build;
        choice
    }
}

fn periodicity() -> impl TypedValueParser<Value = Periodicity> {
    PossibleValuesParser::new(Periodicity::ALL.map(Periodicity::name)).try_map(|name| name.parse::<Periodicity>())
}

fn order(text: &str) -> Result<usize, String> {
    let order = text.parse().map_err(|_| "it must be a whole number")?;
    Key::new(Periodicity::None, order, 0).map(Key::order).map_err(|error| error.to_string())
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&value| value > 0.0 && value < 1.0)
        .ok_or("it must be a number between 0 and 1, such as 1e-6")
}

fn within(low: f64, high: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.parse()
            .ok()
            .filter(|value| (low..=high).contains(value))
            .ok_or(format!("it must be a number from {low:?} to {high:?}"))
    }
}
