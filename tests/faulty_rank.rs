//! A rank that starts as the command's do, and then has a fault that cannot be caused from outside.
//!
//! - `panic` panics.
//! - `chunks BYTES SOURCES.csv` does what `sum SOURCES.csv --periodic xyz --order 5` does, with its messages cut
//!   into pieces of that size.

// Only the launch is needed of these.
#[expect(dead_code)]
#[path = "../cli/src/failure.rs"]
mod failure;
#[expect(dead_code)]
#[path = "../cli/src/job/mod.rs"]
mod job;
#[expect(dead_code)]
#[path = "../cli/src/log.rs"]
mod log;

use std::process::ExitCode;

use mpi::topology::SimpleCommunicator;
use peristokes_driver::internal::Dealt;
use peristokes_driver::{Driver, OperatorChoice, Ranks, Stores, Sum};
use peristokes_formats::internal::{PointReader, write_sum};
use peristokes_runtime::{Cell, ExtraFields, MpiCommunicator, Periodicity};

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    job::start(|_| match &arguments[..] {
        [fault] if fault == "panic" => panic!("the test asks for this"),
        [fault, bytes, sources] if fault == "chunks" => {
            sum_in_chunks(bytes.parse().unwrap(), sources);
            ExitCode::SUCCESS
        }
        _ => ExitCode::from(2),
    })
}

fn sum_in_chunks(bytes: usize, path: &str) {
    let comm = MpiCommunicator::new(&SimpleCommunicator::world()).with_chunk_size(bytes);
    let ranks = Ranks::new(&comm, 1);
    let mut choice = OperatorChoice::default();
    choice.order = Some(5);
    let driver = Driver::new(Stores::from_environment()).with_operators(choice).on(ranks);

    let reader = ranks.is_root().then(|| PointReader::of_sources(path.as_ref(), 1, &mut Vec::new()).unwrap());
    let sources = Dealt::read(reader, ranks).unwrap();
    let sum =
        Sum::new(Cell::new(Periodicity::Xyz, 1.0).unwrap(), &sources.points.positions, sources.points.strengths());
    let fields = driver.sum_fields(&sum, ExtraFields::default(), |_| {}).unwrap().solution;
    let batches: Vec<_> = sources.gathered(&fields, ranks).collect();
    if ranks.is_root() {
        write_sum(&mut std::io::stdout(), &mut batches.into_iter(), ExtraFields::default()).unwrap();
    }
}
