//! How the flow inside a channel follows from the waves on its walls. None of this depends on the bodies.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::band::HeightBand;
use super::grid::Grid;
use super::pipe::UnrolledPipe;
use super::shape::{Channel, EvenChannel, Wave};
use super::slab::Slab;
use super::wavy::{RingPoints, Rings, fewest_nodes};
use crate::comm::Comm;
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::Confinement;
use crate::quadrature::Tolerance;
use crate::vector::Vec3;

/// A wave's flow is up to k z times larger than its decay alone would say, and the longest cancel those of the bodies.
const SPARE_FOLDINGS: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub struct Fineness {
    /// The nodes along a unit of the floors' length.
    pub density: usize,
    /// From [`area_of_floors`].
    pub area: f64,
    pub tolerance: Tolerance,
}

pub struct Interior {
    pub fineness: Fineness,
    pub(super) channel: Arc<dyn Channel>,
    pub(super) grid: Grid,
    method: Method,
}

enum Method {
    /// Each wave's flow has a closed form.
    Waves {
        channel: Arc<dyn EvenChannel>,
        half_width: f64,
    },
    Rings(Arc<Rings>),
}

/// Plans the flow of the walls at some targets.
pub struct WallFlow {
    targets: usize,
    route: Route,
}

enum Route {
    Bands(Arc<dyn EvenChannel>, Vec<HeightBand>),
    /// For the waves up to a wave number.
    Rings(RingPoints, f64),
}

/// For a wall that starts at this `density`. A wavy pipe's floor is so long that its steepest part and its own shape get enough nodes.
pub fn area_of_floors(wall: &Confinement, density: f64, tolerance: Tolerance) -> f64 {
    match wall {
        Confinement::Slab { .. } => 2.0,
        Confinement::Pipe(pipe) if pipe.is_straight() => TAU * pipe.widest,
        Confinement::Pipe(pipe) => TAU * pipe.widest * pipe.stretch.max(fewest_nodes(pipe, tolerance) / density),
    }
}

impl Interior {
    /// All ranks call this together.
    pub fn new(wall: &Confinement, fineness: Fineness, comm: Comm) -> Self {
        let channel: Arc<dyn EvenChannel> = match wall {
            &Confinement::Slab { height, floor } => Arc::new(Slab { height, floor }),
            Confinement::Pipe(pipe) => {
                Arc::new(UnrolledPipe { pipe: Arc::clone(pipe), length: fineness.area / (TAU * pipe.widest) })
            }
        };
        let grid = Grid::new(channel.floor(), PI * (fineness.density - 1) as f64, 1.0);
        let crests = grid.most_crests.map(|most| most as usize);
        let method = match wall.wavy_pipe() {
            Some(pipe) => Method::Rings(Arc::new(Rings::new(pipe, crests, fineness.tolerance, comm))),
            None => Method::Waves { channel: Arc::clone(&channel), half_width: wall.half_width() },
        };
        Self { fineness, channel, grid, method }
    }

    /// Frees what is large and can be found again, since an earlier pass may keep it for long.
    pub fn release(&self) {
        self.rings().inspect(|rings| rings.release());
    }

    pub(super) fn rings(&self) -> Option<&Rings> {
        if let Method::Rings(rings) = &self.method { Some(rings) } else { None }
    }

    pub(super) fn plan_flow(&self, targets: &[Vec3], comm: Comm) -> WallFlow {
        let highest_number = self.grid.highest_number;
        let route = match &self.method {
            Method::Waves { channel, half_width } => {
                let tolerance = Tolerance(self.fineness.tolerance.0 * (-SPARE_FOLDINGS).exp());
                let bands = HeightBand::for_targets(&**channel, *half_width, highest_number, tolerance, targets, comm);
                Route::Bands(Arc::clone(channel), bands)
            }
            Method::Rings(rings) => Route::Rings(RingPoints::new(Arc::clone(rings), targets, comm), highest_number),
        };
        WallFlow { targets: targets.len(), route }
    }
}

impl WallFlow {
    /// This rank's, if the flow is that of point forces.
    pub fn sources(&self) -> Option<&[Vec3]> {
        if let Route::Rings(points, _) = &self.route { Some(&points.positions) } else { None }
    }

    pub(super) fn evaluate(&self, waves: &[Vec<Wave>], extra: ExtraFields, comm: Comm) -> (FlowValues, Vec<Vec3>) {
        let mut values = FlowValues::zeros(self.targets, extra);
        match &self.route {
            Route::Bands(channel, bands) => {
                bands.iter().for_each(|band| band.evaluate(&**channel, waves, extra, &mut values, comm));
                (values, Vec::new())
            }
            Route::Rings(points, highest_number) => {
                let (forces, stream) = points.forces(waves, *highest_number, comm);
                values.velocities.fill(stream);
                (values, forces)
            }
        }
    }
}
