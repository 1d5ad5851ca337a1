//! The options that describe a cell.

use clap::Args;
use peristokes_driver::Error;
use peristokes_kernels::Periodicity;
use peristokes_runtime::Cell;

use crate::failure::Failure;

#[derive(Args)]
pub struct CellArgs {
    /// The period, or one for each periodic axis [default: a file's own, else 1]
    #[arg(long, value_name = "LX[,LY[,LZ]]", value_delimiter = ',', allow_hyphen_values = true)]
    length: Vec<f64>,
    /// The edges of any cell, one after another: 9 numbers, or 6 for xy
    #[arg(
        long,
        value_name = "AX,AY,AZ,BX,...",
        value_delimiter = ',',
        allow_hyphen_values = true,
        conflicts_with = "length"
    )]
    vectors: Vec<f64>,
}

impl CellArgs {
    /// `None` if neither option is given.
    pub fn cell(&self, periodicity: Periodicity) -> Result<Option<Cell>, Failure> {
        let axes = periodicity.axes();
        let cell = match (&self.length[..], self.vectors.as_chunks()) {
            ([], ([], [])) => return Ok(None),
            (&[length], _) => Cell::new(periodicity, length),
            ([], (edges, [])) if edges.len() == axes => Cell::with_vectors(periodicity, edges),
            (lengths, ([], [])) if lengths.len() == axes => Cell::with_lengths(periodicity, lengths),
            _ => return Err(self.wrong_count(periodicity)),
        };
        cell.map(Some).map_err(|error| Failure::from(Error::from(error)).at(self.option()))
    }

    /// The same for spheres, whose volumes must not overflow.
    pub fn cell_of_spheres(&self) -> Result<Option<Cell>, Failure> {
        match self.cell(Periodicity::Xyz)? {
            Some(cell) if !(1e-100..=1e100).contains(&cell.length()) => {
                let failure = Failure::input("the cell's length must be from 1e-100 to 1e100").at(self.option());
                Err(failure.help("give it in other units"))
            }
            cell => Ok(cell),
        }
    }

    /// The cell or else a cube, where only its shape matters.
    pub fn cell_or_cube(&self, periodicity: Periodicity) -> Result<Cell, Failure> {
        self.cell(periodicity)?.map_or_else(|| Ok(Cell::new(periodicity, 1.0).map_err(Error::from)?), Ok)
    }

    pub fn is_given(&self) -> bool {
        !self.length.is_empty() || !self.vectors.is_empty()
    }

    /// The option that was used.
    pub fn option(&self) -> &'static str {
        if self.vectors.is_empty() { "--length" } else { "--vectors" }
    }

    fn wrong_count(&self, periodicity: Periodicity) -> Failure {
        let (count, axes) = (self.length.len() + self.vectors.len(), periodicity.axes());
        let cure = match axes {
            0 | 1 => "give one number as --length".to_owned(),
            _ => format!("give 1 or {axes} numbers as --length, or {} as --vectors", 3 * axes),
        };
        Failure::input(format!("{} has {count} numbers, which do not suit periodicity {periodicity}", self.option()))
            .help(cure)
    }
}
