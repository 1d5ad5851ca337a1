//! Convex polyhedra, and how much of a ball or a disc they hold.
//!
//! A face is a set of directed edges in no order, and each measure is a sum over edges. A cut gives the two faces
//! of an edge the very same point, so the surface stays closed however degenerate the planes are, and no step
//! needs a tolerance.

use crate::vector::*;

/// The points x with `normal` · x ≤ `height`, for a unit normal.
#[derive(Clone, Copy, Debug)]
pub struct HalfSpace {
    pub normal: Vec3,
    pub height: f64,
}

impl HalfSpace {
    pub fn opposite(self) -> Self {
        Self { normal: scale(-1.0, self.normal), height: -self.height }
    }

    pub fn excess(self, point: Vec3) -> f64 {
        dot(self.normal, point) - self.height
    }

    fn crossing(self, inside: Vec3, outside: Vec3) -> Vec3 {
        let (below, above) = (self.excess(inside), self.excess(outside));
        add_scaled(inside, below / (below - above), sub(outside, inside))
    }
}

/// From the centre of a sphere or circle of radius `own` to where it crosses another, along the line of centres.
pub fn radical_height(own: f64, other: f64, distance: f64) -> f64 {
    (distance + (own - other) * (own + other) / distance) / 2.0
}

type Edge = [Vec3; 2];

/// An edge as seen from a point of its plane.
struct Sweep {
    /// From the point to the edge's line; negative if the edge runs clockwise.
    distance: f64,
    /// Along the line, from its place nearest to the point.
    ends: [f64; 2],
}

impl Sweep {
    /// `None` if the edge sweeps no area.
    fn of([start, end]: Edge, point: Vec3, normal: Vec3) -> Option<Self> {
        let length = norm(sub(end, start));
        let (direction, arm) = (scale(1.0 / length, sub(end, start)), sub(start, point));
        let (distance, first) = (dot(cross(arm, direction), normal), dot(arm, direction));
        (length.is_normal() && distance.is_normal()).then_some(Self { distance, ends: [first, first + length] })
    }

    /// The ends of the part within `radius` of the point. Without one, both are the place nearest to it.
    fn ends_within(&self, radius: f64) -> [f64; 2] {
        let half_chord = (radius * radius - self.distance * self.distance).max(0.0).sqrt();
        [-half_chord, half_chord].map(|place| place.max(self.ends[0]).min(self.ends[1]))
    }

    /// The change of `antiderivative` over the parts beyond `radius`.
    fn beyond(&self, radius: f64, antiderivative: impl Fn(f64) -> f64) -> f64 {
        let [entry, exit] = self.ends_within(radius);
        antiderivative(entry) - antiderivative(self.ends[0]) + antiderivative(self.ends[1]) - antiderivative(exit)
    }

    fn angle_beyond(&self, radius: f64) -> f64 {
        self.beyond(radius, |place| (place / self.distance).atan())
    }

    /// The signed area that the triangle of the point and the edge shares with the disc around the point.
    fn area_within(&self, radius: f64) -> f64 {
        let [entry, exit] = self.ends_within(radius);
        (self.distance * (exit - entry) + radius * radius * self.angle_beyond(radius)) / 2.0
    }
}

/// A convex polygon. Its edges run anticlockwise about the plane's normal.
#[derive(Clone)]
pub struct Face {
    plane: HalfSpace,
    edges: Vec<Edge>,
}

impl Face {
    /// Keeps what lies in `kept`, and returns the edges that this makes along its plane.
    pub fn cut(&mut self, kept: HalfSpace) -> Vec<Edge> {
        let (mut exits, mut entries) = (Vec::new(), Vec::new());
        self.edges.retain_mut(|[start, end]| {
            let (starts_inside, ends_inside) = (kept.excess(*start) <= 0.0, kept.excess(*end) <= 0.0);
            if starts_inside && !ends_inside {
                *end = kept.crossing(*start, *end);
                exits.push(*end);
            } else if ends_inside && !starts_inside {
                *start = kept.crossing(*end, *start);
                entries.push(*start);
            }
            starts_inside || ends_inside
        });
        let made: Vec<Edge> = exits.into_iter().zip(entries).map(Edge::from).collect();
        self.edges.extend(&made);
        made
    }

    /// The area within `radius` of a point of the plane.
    pub fn area_in_disc(&self, center: Vec3, radius: f64) -> f64 {
        self.sweeps(center).map(|sweep| sweep.area_within(radius)).sum()
    }

    /// The signed volume that the cone from the origin to the face shares with the unit ball.
    ///
    /// A piece dA of the face, at height h and distance s, adds h dA/3 inside the ball, and a third of its solid
    /// angle h dA/s³ outside.
    fn cone_in_unit_ball(&self) -> f64 {
        let HalfSpace { normal, height } = self.plane;
        let radius = (1.0 - height * height).max(0.0).sqrt();
        let of_sweep = |sweep: Sweep| {
            let slant = |place: f64| (height * place / (sweep.distance * norm([height, sweep.distance, place]))).atan();
            let solid_angle = height.clamp(-1.0, 1.0) * sweep.angle_beyond(radius) - sweep.beyond(radius, slant);
            (height * sweep.area_within(radius) + solid_angle) / 3.0
        };
        if height.is_normal() { self.sweeps(scale(height, normal)).map(of_sweep).sum() } else { 0.0 }
    }

    fn sweeps(&self, point: Vec3) -> impl Iterator<Item = Sweep> {
        self.edges.iter().filter_map(move |&edge| Sweep::of(edge, point, self.plane.normal))
    }
}

#[derive(Clone)]
pub struct Polyhedron {
    faces: Vec<Face>,
}

impl Polyhedron {
    /// What `sides` leave of a cube around the unit ball.
    pub fn around_unit_ball(sides: &[HalfSpace]) -> Self {
        let mut polyhedron = Self::cube(2.0);
        for &side in sides {
            let face = polyhedron.cut_open(side);
            polyhedron.faces.push(face);
            polyhedron.faces.retain(|face| !face.edges.is_empty());
        }
        polyhedron
    }

    pub fn volume_in_unit_ball(&self) -> f64 {
        self.faces.iter().map(Face::cone_in_unit_ball).sum()
    }

    pub fn section(&self, plane: HalfSpace) -> Face {
        self.clone().cut_open(plane)
    }

    /// Each comes several times.
    pub fn corners(&self) -> impl Iterator<Item = Vec3> {
        self.faces.iter().flat_map(|face| face.edges.iter().map(|edge| edge[0]))
    }

    fn cube(half_side: f64) -> Self {
        let face = |axis: usize, sign: f64| {
            let (normal, first, second) = (scale(sign, basis(axis)), basis((axis + 1) % 3), basis((axis + 2) % 3));
            let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
                .map(|[a, b]| scale(half_side, sum([normal, scale(a, first), scale(sign * b, second)])));
            let edges = (0..4).map(|corner| [corners[corner], corners[(corner + 1) % 4]]).collect();
            Face { plane: HalfSpace { normal, height: half_side }, edges }
        };
        Self { faces: (0..3).flat_map(|axis| [face(axis, -1.0), face(axis, 1.0)]).collect() }
    }

    /// Keeps what lies in `kept`, and returns the face that would close the hole.
    fn cut_open(&mut self, kept: HalfSpace) -> Face {
        let rim = self.faces.iter_mut().flat_map(|face| face.cut(kept));
        Face { plane: kept, edges: rim.map(|[start, end]| [end, start]).collect() }
    }
}
