//! A neck's rest at points: the exact flow less its stand-in.

use std::f64::consts::PI;

use peristokes_kernels::internal::PointSources;

use super::band::Band;
use super::drives::Columns;
use super::exact::ExactRest;
use super::stand_in::Member;
use super::{Amplitudes, Neck};
use crate::flow_values::{ExtraFields, FlowValues};
use crate::surface::sphere::flow::SphereFlow;
use crate::surface::sphere::harmonics::V;
use crate::surface::sphere::lamb::Side;
use crate::surface::sphere::mirror;
use crate::vector::*;

impl ExactRest {
    /// At points of its `neck`, and along that one's axes.
    pub fn values(&self, neck: &Neck, amplitudes: &Amplitudes, points: &[Vec3], extra: ExtraFields) -> FlowValues {
        let combined = |bands: &[Band]| Band::combination(bands, amplitudes, usize::MAX);
        let local: Vec<Vec3> = points.iter().map(|&point| neck.frame.to_own(point)).collect();
        let mut rest = FlowValues::zeros(points.len(), extra);

        let drives: Vec<Vec<Band>> = self.drives.iter().map(|drives| vec![combined(drives)]).collect();
        for columns in Columns::all(&drives) {
            let given: Vec<_> = drives.iter().map(|drives| columns.gather(drives)).collect();
            let families: Vec<_> = columns.labels.iter().map(|&(_, family)| family).collect();
            let exact = self.coordinates.solve(columns.order, &given, self.foldings);
            rest.add_scaled(self.weight, &exact.values(&families, &local, extra));
        }
        for (end, &Member { height, radius, .. }) in neck.ends.iter().zip(&neck.pair.members) {
            let trace = combined(&end.stand_ins).to_field();
            rest.add_scaled(-1.0, &flow_of_sphere(&trace, [height, radius], &local, extra));
            if neck.ends.len() == 1 {
                let image = mirror::image(&trace, height / radius);
                rest.add_scaled(-1.0, &flow_of_sphere(&image, [-height, radius], &local, extra));
            }
        }
        rest
    }
}

/// For a sphere on the z axis, with the point source of its degree 0.
fn flow_of_sphere(trace: &[Vec3], [height, radius]: [f64; 2], points: &[Vec3], extra: ExtraFields) -> FlowValues {
    let seen: Vec<Vec3> = points.iter().map(|&[x, y, z]| scale(1.0 / radius, [x, y, z - height])).collect();
    let mut flow = SphereFlow::new(trace, Side::Outside, extra).values(trace.len().isqrt() - 1, &seen);
    let source = PointSources { positions: &[ZERO], fluxes: &[-4.0 * PI * trace[0][V]], ..PointSources::default() };
    flow.add_scaled(1.0, &FlowValues::of_sources(&source, &seen, extra));
    flow.enlarged(radius)
}
