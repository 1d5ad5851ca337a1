//! From the loads on free bodies to their motions, at one resolution.

use std::sync::Arc;

use super::density::{Density, Solved};
use super::iterate::{Ending, Guess, Stop, System};
use super::ledger::{Ledger, Reply, Work};
use super::memory;
use super::run::Solver;
use super::settings::Settings;
use crate::Error;
use crate::comm::Communicator;
use crate::geometry::Screw;
use crate::operator::{Operator, Part, RightSides};
use crate::problem::{Accuracy, Goal, Progress, Scene, TOLERANCE_FRACTION};
use crate::surface::Library;
use crate::vector::*;

/// So many columns share their iterations, if the memory allows. Six took as long each as one alone.
const COLUMNS_AT_ONCE: usize = 3;

/// The iteration goes on if the motions prove this much slower than those that set its aim.
const SLOWER: f64 = 0.5;

/// Each gets the speed right to the tolerance times the last one's, so this is far more than any takes.
const MOST_AIMS: usize = 6;

/// The matrix from all bodies' forces and torques to their velocities and angular velocities.
///
/// It keeps its surfaces, narrow gaps and trees, so a product is one iteration without refinement. It is symmetric and
/// positive to the tolerance. `peristokes-driver` makes one.
pub struct Mobility<'a> {
    system: System<'a>,
    accuracy: Accuracy,
}

/// The product of a [`Mobility`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Motions {
    /// For each column of loads, each body's velocity and angular velocity.
    pub columns: Vec<Vec<[[f64; 3]; 2]>>,
    /// Whether the iteration reached its aim in all columns.
    pub converged: bool,
    /// Applications of the operator, for each column.
    pub iterations: usize,
}

impl<'a> Mobility<'a> {
    /// At the resolution of a `density` that these ranks have solved for trial loads.
    #[doc(hidden)]
    pub fn new(density: Density, comm: &'a dyn Communicator) -> Result<Self, Error> {
        let Density { scene, accuracy, solved } = density;
        let at_rest = Error::Invalid { reason: "a mobility needs free bodies", cure: "set some free" };
        let Solved { translations, refined, .. } = solved.ok_or(at_rest)?;
        let settings = Settings { variant: 0, ..refined.pass.settings.clone() };
        let deal = Arc::clone(&refined.pass.bodies);
        drop(refined);
        let scene = Arc::new(with_room_for_columns(&scene, &settings, &accuracy, comm.size()));
        let solver = Solver::new(scene, translations, Library::default(), accuracy.max_iterations, comm);
        Ok(Self { system: solver.into_system(&settings, deal)?, accuracy })
    }

    /// How many there are.
    pub fn bodies(&self) -> usize {
        self.scene().bodies.len()
    }

    /// Each of the `columns` has each body's force, and its torque about its centre. In `x` and `xy` without a wall, the
    /// forces must add up to zero.
    ///
    /// On several processes, all give the same loads and get all motions. If `progress` [cancels](Reply) on one, all get
    /// [`Error::Cancelled`].
    pub fn apply<R: Reply>(
        &self,
        columns: &[&[[[f64; 3]; 2]]],
        progress: impl FnMut(Progress) -> R,
    ) -> Result<Motions, Error> {
        self.product(columns, Ledger::new(Work::default(), self.operator().share.comm, progress))
    }

    fn product(&self, columns: &[&[Screw]], mut ledger: Ledger) -> Result<Motions, Error> {
        let share = &self.operator().share;
        share.comm.agree(columns.iter().try_for_each(|loads| self.check(loads)))?;
        let (mut motions, mut converged) = (Vec::new(), true);
        for block in columns.chunks(share.scene.drives.len()) {
            let mut block: Vec<Column> = block.iter().map(|loads| Column::new(loads, self.operator())).collect();
            converged &= self.solve(&mut block, &mut ledger)?;
            for column in block {
                motions.push(column.users_motions(&share.scene)?);
            }
        }
        Ok(Motions { columns: motions, converged, iterations: ledger.work.iterations })
    }

    fn operator(&self) -> &Operator<'_> {
        &self.system.operator
    }

    fn scene(&self) -> &Scene {
        &self.operator().share.scene
    }

    fn check(&self, loads: &[Screw]) -> Result<(), Error> {
        let scene = self.scene();
        Error::check_count("loads", loads.len(), self.bodies())?;
        Error::check_finite("load", loads.iter().map(|load| load.as_flattened()))?;
        let forces = loads.iter().map(|load| scale(1.0 / scene.units.load()[0], load[0]));
        scene.check_balance(forces)
    }

    /// Returns whether it got there. The error is relative to the motions, which are known only afterwards; the first aim
    /// takes those of the bodies on their own.
    fn solve(&self, block: &mut [Column], ledger: &mut Ledger) -> Result<bool, Error> {
        let mut open: Vec<&mut Column> = block.iter_mut().collect();
        for column in &mut open {
            column.rescale(self.operator());
        }
        for _ in 0..MOST_AIMS {
            let ending = self.iterate(&mut open, ledger)?;
            open.retain_mut(|column| column.rescale(self.operator()) < SLOWER);
            if ending != Ending::Reached || open.is_empty() {
                return Ok(ending == Ending::Reached);
            }
        }
        Ok(false)
    }

    /// For motions of unit speed.
    fn iterate(&self, block: &mut [&mut Column], ledger: &mut Ledger) -> Result<Ending, Error> {
        let traces = block.iter_mut().map(|column| std::mem::take(&mut column.traces)).collect();
        let sides = RightSides {
            parts: block.iter().map(|column| Part::Loaded(&column.loads)).collect(),
            boundary_values: vec![ZERO; self.operator().entries()],
        };
        let mut guess = Guess::new(self.operator(), sides, traces, 0.0, ledger);
        let ending = self.system.solve(&mut guess, Stop::trusted(&self.accuracy, TOLERANCE_FRACTION), ledger)?.ending;
        let Guess { traces, .. } = guess;
        block.iter_mut().zip(traces).for_each(|(column, traces)| column.traces = traces);
        Ok(ending)
    }
}

/// With a drive for each column that is solved at once.
fn with_room_for_columns(scene: &Scene, settings: &Settings, accuracy: &Accuracy, ranks: usize) -> Scene {
    let with = |columns: usize| {
        let mut scene = scene.aiming_at(Goal::Motions);
        scene.drives = vec![scene.drives[0]; columns];
        scene
    };
    let fits = |scene: &Scene| memory::check(scene, &settings.resolutions, accuracy, ranks).is_ok();
    (2..=COLUMNS_AT_ONCE).rev().map(with).find(fits).unwrap_or_else(|| with(1))
}

/// One set of loads with its solution so far, in the scene's units and both divided by a `size`.
struct Column {
    /// On this rank's bodies.
    loads: Vec<Screw>,
    traces: Vec<Vec3>,
    /// Of all ranks' bodies.
    motions: Vec<Screw>,
    size: f64,
}

impl Column {
    fn new(users_loads: &[Screw], operator: &Operator) -> Self {
        let share = &operator.share;
        let in_scene = |load: &Screw| [0, 1].map(|part| load[part].map(|entry| entry / share.scene.units.load()[part]));
        let all: Vec<Screw> = users_loads.iter().map(in_scene).collect();
        let mut column =
            Self { loads: share.select(&all), traces: vec![ZERO; operator.entries()], motions: Vec::new(), size: 1.0 };
        column.divide_by(largest_component(all.as_flattened()));
        column
    }

    /// Finds the motions, and scales all so that they have unit speed. Returns the speed before that, or 1 at rest.
    fn rescale(&mut self, operator: &Operator) -> f64 {
        let share = &operator.share;
        let own = operator.state(&self.traces, Part::Loaded(&self.loads)).free_motions;
        self.motions = share.gather(&own[..share.indices().len()]);
        let sizes = share.scene.bodies.iter().map(|body| body.solid.size);
        let speeds =
            self.motions.iter().zip(sizes).map(|(motion, size)| largest(motion[0]).max(size * largest(motion[1])));
        self.divide_by(largest(speeds))
    }

    /// Returns the divisor, which for zero is 1.
    fn divide_by(&mut self, size: f64) -> f64 {
        let divisor = if size > 0.0 { size } else { 1.0 };
        for vectors in [self.loads.as_flattened_mut(), &mut self.traces, self.motions.as_flattened_mut()] {
            vectors.as_flattened_mut().iter_mut().for_each(|entry| *entry /= divisor);
        }
        self.size *= divisor;
        divisor
    }

    fn users_motions(self, scene: &Scene) -> Result<Vec<Screw>, Error> {
        let convert = |motion: &Screw| [0, 1].map(|part| scale(self.size * scene.units.motion()[part], motion[part]));
        let motions: Vec<Screw> = self.motions.iter().map(convert).collect();
        if largest_component(motions.as_flattened()).is_finite() { Ok(motions) } else { Err(Error::Overflow) }
    }
}
