//! A scratch folder with its own store, and small problems.

use std::path::PathBuf;

use peristokes_driver::{Driver, OperatorChoice, Stores};
use peristokes_formats::{Case, Purpose, ReadOptions};
use peristokes_runtime::{Body, Cell, Flow, Periodicity, Problem};
use tempfile::TempDir;

/// The radius of a simple cubic array at volume fraction 0.125.
pub const RADIUS: f64 = 0.310175;

/// A sphere that swims at unit speed along z.
pub const SWIMMER: &str = "[cell]\nperiodic = \"none\"\n[accuracy]\ntolerance = 1e-3\n[time]\nend = 1\n\
    output_interval = 0.25\n[[body]]\nshape = \"sphere\"\ncenter = [0, 0, 0]\nradius = 1\nmotion = \"free\"\n\
    slip = [1.5, 0]\n";

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> PathBuf {
        std::fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    pub fn case(&self, text: &str) -> Case {
        Case::read(self.write("case.toml", text), Purpose::Flow, &ReadOptions::default(), &mut Vec::new()).unwrap()
    }

    pub fn driver<'a>(&self) -> Driver<'a> {
        Driver::new(Stores::new([self.path("store")]))
    }

    pub fn driver_with<'a>(&self, choose: impl FnOnce(&mut OperatorChoice)) -> Driver<'a> {
        let mut choice = OperatorChoice::default();
        choose(&mut choice);
        self.driver().with_operators(choice)
    }
}

pub fn unit_cube() -> Cell {
    Cell::new(Periodicity::Xyz, 1.0).unwrap()
}

/// That array, under a pressure drop.
pub fn cubic_array() -> Problem {
    let mut problem = Problem::new(unit_cube());
    problem.bodies.push(Body::sphere([0.5; 3], RADIUS));
    problem.flow = Some(Flow::PressureDrop([1.0, 0.0, 0.0]));
    problem
}

#[track_caller]
pub fn assert_close(got: f64, want: f64, tolerance: f64) {
    assert!((got / want - 1.0).abs() <= tolerance, "{got} is not {want}");
}
