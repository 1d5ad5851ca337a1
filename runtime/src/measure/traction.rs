//! The force of the fluid per area, on each quadrilateral of a mesh.
//!
//! That is the stress at the middle of the surface above it. Near a narrow gap, whose force gathers in a spot that may be far
//! smaller, it is the mean over pieces that shrink towards the gap.

use rayon::prelude::*;

use super::probes::Readings;
use crate::geometry::Boundary;
use crate::problem::{Mesh, Scene};
use crate::vector::*;

/// In diameters of a piece, a gap's distance up to which it takes a Gauss rule, and up to which it is halved first.
const REACH_OF_GAUSS: f64 = 3.0;
const REACH_OF_HALVING: f64 = 1.2;

/// Two points, from 0 to 1.
const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// Where the stress is needed for the tractions on some meshes.
pub struct TractionRule {
    /// The user's.
    pub points: Vec<Vec3>,
    /// For each of them, its quadrilateral among all, and the normal times its weight there.
    shares: Vec<(usize, Vec3)>,
    /// Each mesh's count.
    quadrilaterals: Vec<usize>,
}

/// The middle of a narrow gap, and about the radius in which its pressure gathers.
#[derive(Clone, Copy)]
struct Peak {
    place: Vec3,
    width: f64,
}

/// A bilinear piece, by its corners in turn.
#[derive(Clone, Copy)]
struct Piece([Vec3; 4]);

/// One mesh in the scene.
struct Placed<'a> {
    scene: &'a Scene,
    boundary: Boundary<'a>,
    /// The user's point and the scene's that are the same, for the image at which the mesh lies.
    anchors: [Vec3; 2],
    peaks: &'a [Peak],
}

impl TractionRule {
    pub fn new(scene: &Scene, meshes: &[Mesh]) -> Self {
        let peaks = if meshes.is_empty() { Vec::new() } else { peaks_of_boundaries(scene) };
        let of_mesh = |mesh: &Mesh| -> Vec<Vec<[Vec3; 2]>> {
            let Some(placed) = Placed::new(scene, mesh, &peaks) else {
                return mesh.quadrilaterals().map(|_| Vec::new()).collect();
            };
            mesh.quadrilaterals().map(|corners| placed.nodes(corners.map(|corner| mesh.points[corner]))).collect()
        };
        let nodes: Vec<_> = meshes.par_iter().map(of_mesh).collect();
        let quadrilaterals = nodes.iter().map(Vec::len).collect();
        let numbered = nodes.into_iter().flatten().enumerate();
        let (points, shares) = numbered
            .flat_map(|(index, nodes)| nodes.into_iter().map(move |[point, normal]| (point, (index, normal))))
            .unzip();
        Self { points, shares, quadrilaterals }
    }

    /// For each mesh and in the user's units, from the pressure and the gradient at the points. Those that no fluid wets
    /// count as zero.
    pub fn tractions(&self, scene: &Scene, readings: &Readings) -> Vec<Vec<Vec3>> {
        let mut all = vec![ZERO; self.quadrilaterals.iter().sum()];
        for (&(index, normal), stress) in self.shares.iter().zip(readings.pressures.iter().zip(&readings.gradients)) {
            if let (&Some(pressure), &Some(gradient)) = stress {
                let traction = sum([components(gradient, normal), combine(gradient, normal), scale(-pressure, normal)]);
                all[index] = add_scaled(all[index], scene.units.pressure(), traction);
            }
        }
        let mut all = all.into_iter();
        self.quadrilaterals.iter().map(|&count| all.by_ref().take(count).collect()).collect()
    }
}

/// For the bodies, and then the wall.
fn peaks_of_boundaries(scene: &Scene) -> Vec<Vec<Peak>> {
    let mut peaks = vec![Vec::new(); scene.bodies.len() + 1];
    for gap in scene.narrow_gaps() {
        let (contact, width) = (gap.contact, (gap.width() * gap.contact.radius).sqrt());
        let on = |body: usize, arm: Vec3| Peak { place: add(scene.bodies[body].solid.origin, arm), width };
        contact.bodies().zip(contact.arms).for_each(|(body, arm)| peaks[body].push(on(body, arm)));
        if contact.other_body().is_none() {
            peaks[scene.index_of_boundary(None)].push(on(contact.body, contact.arms[0]));
        }
    }
    peaks
}

impl<'a> Placed<'a> {
    fn new(scene: &'a Scene, mesh: &Mesh, peaks: &'a [Vec<Peak>]) -> Option<Self> {
        let (body, boundary) = scene.boundary_of(mesh)?;
        let anchors = body.map_or([scene.origin, ZERO], |body| {
            let (body, origin) = (&scene.bodies[body], boundary.placement().origin);
            let as_given = add_scaled(body.users_center(), scene.units.length, sub(origin, body.center));
            let middle = scale(1.0 / mesh.points.len() as f64, sum(mesh.points.iter().copied()));
            [sub(middle, scene.users_cell.wrap(sub(middle, as_given))), origin]
        });
        Some(Self { scene, boundary, anchors, peaks: &peaks[scene.index_of_boundary(body)] })
    }

    /// For the user's corners: points of the surface, each with its normal times its weight in the mean.
    fn nodes(&self, corners: [Vec3; 4]) -> Vec<[Vec3; 2]> {
        let ([users, own], length) = (self.anchors, self.scene.units.length);
        let piece = Piece(corners.map(|corner| add_scaled(own, 1.0 / length, sub(corner, users))));
        let mut flat = Vec::new();
        if self.distance_from_peaks(piece) < REACH_OF_GAUSS * piece.diameter() {
            self.cover(piece, &mut flat);
        }
        let area: f64 = flat.iter().map(|node| node.1).sum();
        let flat = if area > 0.0 { flat } else { vec![(piece.at([0.5; 2]), 1.0)] };
        let node = |(point, weight): (Vec3, f64)| {
            let foot = self.boundary.foot(point).point;
            let share = if area > 0.0 { weight / area } else { weight };
            [add_scaled(users, length, sub(foot, own)), scale(share, self.boundary.normal(foot))]
        };
        flat.into_iter().map(node).collect()
    }

    /// Adds points of the piece, each with its area.
    fn cover(&self, piece: Piece, nodes: &mut Vec<(Vec3, f64)>) {
        if self.distance_from_peaks(piece) < REACH_OF_HALVING * piece.diameter() {
            return piece.halves().into_iter().for_each(|half| self.cover(half, nodes));
        }
        let places = GAUSS.into_iter().flat_map(|s| GAUSS.map(|t| [s, t]));
        nodes.extend(places.map(|place| (piece.at(place), piece.stretch(place) / 4.0)));
    }

    /// Of the surface above the piece's middle. It is no less than a peak's width.
    fn distance_from_peaks(&self, piece: Piece) -> f64 {
        if self.peaks.is_empty() {
            return f64::INFINITY;
        }
        let middle = self.boundary.foot(piece.at([0.5; 2])).point;
        let distance = |peak: &Peak| norm(self.scene.cell.wrap(sub(middle, peak.place))).hypot(peak.width);
        self.peaks.iter().map(distance).fold(f64::INFINITY, f64::min)
    }
}

impl Piece {
    fn at(self, [s, t]: [f64; 2]) -> Vec3 {
        let weights = [(1.0 - s) * (1.0 - t), s * (1.0 - t), s * t, (1.0 - s) * t];
        sum(self.0.into_iter().zip(weights).map(|(corner, weight)| scale(weight, corner)))
    }

    /// The two lines across it through a place.
    fn tangents(self, [s, t]: [f64; 2]) -> [Vec3; 2] {
        [sub(self.at([1.0, t]), self.at([0.0, t])), sub(self.at([s, 1.0]), self.at([s, 0.0]))]
    }

    fn stretch(self, place: [f64; 2]) -> f64 {
        let [along, across] = self.tangents(place);
        norm(cross(along, across))
    }

    fn diameter(self) -> f64 {
        let [along, across] = self.tangents([0.5; 2]).map(norm);
        along.hypot(across)
    }

    /// Across its longer side, so that the slivers at a pole stay few.
    fn halves(self) -> [Self; 2] {
        let ([a, b, c, d], [along, across]) = (self.0, self.tangents([0.5; 2]).map(norm));
        let [a, b, c, d] = if along > across { [a, b, c, d] } else { [b, c, d, a] };
        let [near, far] = [add(a, b), add(c, d)].map(|twice| scale(0.5, twice));
        [Self([a, near, far, d]), Self([near, b, c, far])]
    }
}
