//! The memory that a solve takes on each rank. The factors are counts, checked against the peaks of jammed packings.

use std::collections::{BTreeSet, HashMap, HashSet};

use peristokes_kernels::Key;

use super::contacts::NearContacts;
use super::first_resolutions::resolutions_for_contacts;
use super::iterate::Method;
use super::settings::{Cutoffs, quadrature_tolerance};
use crate::Error;
use crate::flow_values::ExtraFields;
use crate::geometry::Contact;
use crate::operator::{PressureLevel, boosted_gaps};
use crate::problem::{Accuracy, Goal, Scene};
use crate::surface::sphere::{
    GridKey, Layout, OverlapPattern, Proxies, bytes_of_overlap, bytes_of_seams, harmonic_count,
};
use crate::surface::{Recipe, Resolution};
use crate::vector::{Vec3, norm};

/// Sources, expansions, near corrections and 100 Krylov vectors.
const BYTES_PER_NODE: f64 = 6000.0;

/// The same for the 30 vectors that most solves take, times the usual growth of the nodes in refinement.
const USUAL_PEAK_OF_NODES: f64 = 1.5;

/// The factors of a wavy pipe's rings, for each node and each e-folding of the quadrature.
const BYTES_OF_RINGS: f64 = 1100.0;

/// The copies of a harmonic that conjugate gradients keep for each drive, and those that GMRES usually keeps for each at a time.
const COPIES_FOR_A_DRIVE: f64 = 11.0;
const COPIES_IN_GMRES: f64 = 80.0;

/// A sphere's proxy or target in the FMM.
const BYTES_PER_POINT: f64 = 700.0;
const BYTES_PER_LINK: f64 = 56.0;

/// At each end of a neck: the rotation for each harmonic, and the bands and modes for each degree.
const BYTES_OF_END_PER_HARMONIC: f64 = 48.0;
const BYTES_OF_END_PER_DEGREE: f64 = 3000.0;

/// The point, its velocity for each drive, and the copies that writing them takes.
const BYTES_PER_SAMPLE: f64 = 250.0;

/// The same for a gradient, and for a quadrilateral with its traction.
const BYTES_PER_GRADIENT: f64 = 250.0;
const BYTES_PER_QUADRILATERAL: f64 = 400.0;

/// What every rank holds of each body, and of its results for each drive.
const BYTES_PER_BODY: f64 = 610.0;
const BYTES_PER_RESULT: f64 = 300.0;

/// Its code and its threads.
const BYTES_OF_PROGRAM: f64 = 20e6;

/// Above this tolerance, or for a flow rate alone, spheres are usually refined once; else twice.
const REFINED_ONCE: f64 = 5e-5;

/// Bodies that touch a wall refine it, and themselves, further than others. This is the growth in a slab and a pipe.
const GROWTH_AT_WALL: f64 = 2.0;

/// At these resolutions, and at most.
pub fn needed(scene: &Scene, resolutions: &[Resolution], accuracy: &Accuracy, ranks: usize) -> u64 {
    let Parts { nodes, spheres, on_each_rank } = Parts::new(scene, resolutions, accuracy, ranks);
    ((nodes + spheres) / ranks as f64 + on_each_rank) as u64
}

/// Refuses resolutions that would pass the accuracy's limit.
pub fn check(scene: &Scene, resolutions: &[Resolution], accuracy: &Accuracy, ranks: usize) -> Result<(), Error> {
    let needed = needed(scene, resolutions, accuracy, ranks);
    if needed > accuracy.memory_limit { Err(Error::TooLarge { needed, limit: accuracy.memory_limit }) } else { Ok(()) }
}

/// At the peak of a whole solve, as it usually goes.
pub fn expected_peak(scene: &Scene, accuracy: &Accuracy, key: Key, ranks: usize) -> u64 {
    let mut resolutions: Vec<Resolution> = resolutions_for_contacts(scene, accuracy);
    let (mut growth_of_nodes, mut at_wall) = (0.5, 1.0);
    if accuracy.discretization.is_none() {
        let contacts = NearContacts::of(scene);
        let growth = if scene.goal == Goal::FlowRate || accuracy.aim() > REFINED_ONCE { 1.5 } else { 2.25 };
        let growth = growth * contacts.growth_in_overlaps();
        for resolution in &mut resolutions {
            resolution.degree().inspect(|degree| *resolution = Resolution::sphere(growth * (degree + 1) as f64));
        }
        growth_of_nodes = USUAL_PEAK_OF_NODES;
        at_wall = if contacts.touch_wall() { GROWTH_AT_WALL } else { 1.0 };
    }
    let Parts { nodes, spheres, on_each_rank } = Parts::new(scene, &resolutions, accuracy, ranks);
    (at_wall * (growth_of_nodes * nodes + spheres) / ranks as f64 + on_each_rank + BYTES_OF_PROGRAM) as u64
        + key.bytes_to_use()
}

/// In bytes, on all ranks together, but for what every rank has whole.
struct Parts {
    nodes: f64,
    spheres: f64,
    /// The samples, and the list of bodies with their results.
    on_each_rank: f64,
}

impl Parts {
    fn new(scene: &Scene, resolutions: &[Resolution], accuracy: &Accuracy, ranks: usize) -> Self {
        let quadrature = quadrature_tolerance(accuracy, 1.0);
        let layout = Layout::new(scene, resolutions, Cutoffs::new(scene, accuracy, quadrature, 1).residual);
        let nodal = resolutions.iter().filter(|resolution| resolution.degree().is_none());
        let recipe = |(boundary, resolution)| Recipe::new(boundary, resolution, quadrature);
        let recipes = scene.boundaries().into_iter().zip(resolutions).filter_map(recipe);
        let models: HashMap<_, f64> = recipes.map(|recipe| (recipe.key(), recipe.bytes())).collect();
        let wavy_pipe = scene.domain.wavy_pipe().and(resolutions.last());
        let rings = wavy_pipe.map_or(0.0, |wall| BYTES_OF_RINGS * quadrature.foldings() * wall.entries() as f64);
        Self {
            nodes: rings
                + BYTES_PER_NODE * nodal.map(Resolution::entries).sum::<usize>() as f64
                + models.values().sum::<f64>(),
            spheres: of_grids(&layout)
                + of_balls(scene, &layout)
                + of_boosted_gaps(scene, resolutions)
                + of_overlaps(scene, &layout),
            on_each_rank: bytes_of_points(scene)
                + PressureLevel::bytes(scene, ranks)
                + (BYTES_PER_BODY + BYTES_PER_RESULT * scene.drives.len() as f64) * scene.bodies.len() as f64,
        }
    }
}

fn of_grids(layout: &Layout) -> f64 {
    let grids = (0..layout.roles.len()).map(|boundary| layout.grids(boundary));
    let targets: usize = grids.clone().filter_map(|[sensing, _]| sensing).map(GridKey::nodes).sum();
    let distinct: HashSet<GridKey> = grids.flatten().flatten().collect();
    BYTES_PER_POINT * targets as f64 + distinct.into_iter().map(GridKey::bytes).sum::<f64>()
}

/// Each end has a rotation and modes of a few orders, which together take what a neck's rotation does.
fn of_boosted_gaps(scene: &Scene, resolutions: &[Resolution]) -> f64 {
    let degrees: Vec<usize> = resolutions.iter().map(|resolution| resolution.degree().unwrap_or(0)).collect();
    let ends = boosted_gaps(scene, &degrees).into_iter().flatten().flat_map(|gap| gap.bodies());
    ends.map(|body| BYTES_OF_END_PER_HARMONIC * harmonic_count(degrees[body]) as f64).sum()
}

fn of_balls(scene: &Scene, layout: &Layout) -> f64 {
    let links = layout.spheres_within_reach(scene.cell);
    let gaps = scene.narrow_gaps();
    let ends = gaps.iter().flat_map(|gap| gap.contact.bodies()).filter_map(|body| layout.ball_of(body));
    let of_end =
        |degree| BYTES_OF_END_PER_HARMONIC * harmonic_count(degree) as f64 + BYTES_OF_END_PER_DEGREE * degree as f64;
    let necks: f64 = ends.map(|ball| of_end(ball.degree)).sum();
    let in_gmres = match Method::of(scene, !gaps.is_empty()) {
        Method::ConjugateGradients => 0,
        Method::Gmres { drives_at_once } => drives_at_once,
    };
    let copies = COPIES_FOR_A_DRIVE * scene.drives.len() as f64 + COPIES_IN_GMRES * in_gmres as f64;
    let each = layout.balls.iter().map(|ball| {
        copies * (size_of::<Vec3>() * harmonic_count(ball.degree)) as f64
            + BYTES_PER_POINT * Proxies::count(ball.proxy_order) as f64
            + BYTES_PER_LINK * links
    });
    // The tables of the pairs take 32 bytes for a third of the cube of the highest degree.
    let highest = layout.balls.iter().map(|ball| ball.degree).max().unwrap_or(0);
    let orders: BTreeSet<usize> = layout.balls.iter().map(|ball| ball.proxy_order).collect();
    let proxies: usize = orders.into_iter().map(Proxies::bytes).sum();
    each.sum::<f64>() + necks + proxies as f64 + 32.0 / 3.0 * (highest as f64).powi(3)
}

fn of_overlaps(scene: &Scene, layout: &Layout) -> f64 {
    let pattern = |contact: &Contact| {
        let balls = [layout.ball_of(contact.body)?, layout.ball_of(contact.other_body()?)?];
        Some(OverlapPattern::new(balls, norm(contact.separation())))
    };
    let patterns: HashSet<_> = scene.contacts(|_| 0.0).iter().filter_map(pattern).collect();
    let of_densities: usize = patterns.into_iter().map(|pattern| bytes_of_overlap(pattern, layout)).sum();
    (of_densities + bytes_of_seams(scene, layout)) as f64
}

/// Of the probes, the samples and the meshes for tractions.
fn bytes_of_points(Scene { points, probes, .. }: &Scene) -> f64 {
    let each = |extra: ExtraFields| BYTES_PER_SAMPLE + if extra.gradient { BYTES_PER_GRADIENT } else { 0.0 };
    let quadrilaterals: usize = points.traction_meshes.iter().map(|mesh| mesh.points.len()).sum();
    each(points.probe_fields) * probes.len() as f64
        + each(points.sample_fields) * (points.samples.len() + 3 * points.checked_samples.len()) as f64
        + BYTES_PER_QUADRILATERAL * quadrilaterals as f64
}
