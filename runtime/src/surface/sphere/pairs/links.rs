//! Finds the pairs of spheres that lie within either one's reach, and the degrees at which they are coupled.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::meridian::Pattern;
use super::overlap::Overlap;
use crate::geometry::{Cell, Found, PointIndex};
use crate::surface::sphere::reach::coupling_cost;
use crate::surface::sphere::{Ball, Cutoff, Layout};
use crate::vector::{Vec3, ZERO, norm, sub};

/// The closest links may leave out this many times the cutoff, which is one or two degrees. A cautious bound, not a fit.
const MOST_RELAXATION: f64 = 8.0;

/// The cutoff counts on a density that fades with its degree. One that needs more degrees than this does so slowly, and its links
/// leave out less by this power of the excess. Fitted to a crystal in a strain at degree 29, and a chain of sizes 10 : 1 : 10 at 200.
const USUAL_DEGREE: f64 = 16.0;
const POWER_OF_CAUTION: i32 = 3;

/// A source sphere, or an image of one, as a target sphere sees it.
pub struct Link {
    /// From the source's centre to the target's.
    pub offset: Vec3,
    /// The source's.
    pub radius: f64,
    pub overlap: Option<Arc<Overlap>>,
    pub source: u32,
    /// The source's and the target's.
    degrees: [u16; 2],
    /// Whether the source is the larger sphere. Of equal ones, one counts as larger in both directions.
    pub is_from_larger: bool,
}

impl Link {
    fn new(balls: &[Ball], source: usize, target: usize, offset: Vec3, cutoff: Cutoff) -> Self {
        let (from, to) = (&balls[source], &balls[target]);
        // Errors add in squares, and the closer links are few.
        let relaxation = (from.reach.max(to.reach) / norm(offset)).powi(2).min(MOST_RELAXATION);
        let caution = (from.degree.max(to.degree) as f64 / USUAL_DEGREE).max(1.0).powi(POWER_OF_CAUTION);
        let cutoff = Cutoff(cutoff.0 * relaxation / caution);
        let degree = |own: &Ball, other: &Ball| cutoff.degree(own.radius, other.radius, norm(offset)).min(own.degree);
        Self {
            offset,
            radius: from.radius,
            overlap: None,
            source: source as u32,
            degrees: [degree(from, to) as u16, degree(to, from) as u16],
            is_from_larger: (from.radius, source, offset) >= (to.radius, target, ZERO),
        }
    }

    /// While its source counts among the `balls`, as its `target` does.
    pub fn pattern(&self, balls: &[Ball], target: usize) -> Pattern {
        let (from, to) = (&balls[self.source as usize], &balls[target]);
        Pattern::new(if self.is_from_larger { [from, to] } else { [to, from] }, norm(self.offset))
    }

    /// Its cost in direct pairs, of which so many are between the proxies and the targets.
    pub fn work(&self, pairs: usize) -> f64 {
        pairs as f64 + coupling_cost(self.degree(0), self.degree(1))
    }

    /// Side 0 is the source's, and side 1 the target's.
    #[inline(always)]
    pub fn degree(&self, side: usize) -> usize {
        usize::from(self.degrees[side])
    }
}

/// The source's and the target's.
pub fn highest_degrees(links: &[Link]) -> [usize; 2] {
    [0, 1].map(|side| links.iter().map(|link| link.degree(side)).max().unwrap_or(0))
}

/// For each of `targets`, its links by falling degrees. Their sources count among the `balls`.
pub fn find(cell: Cell, balls: &[Ball], targets: &[usize], cutoff: Cutoff) -> Vec<Vec<Link>> {
    let centers: Vec<Vec3> = balls.iter().map(|ball| ball.center).collect();
    let index = PointIndex::new(cell, &centers);
    let within_own_reach = |&target: &usize| -> Vec<Link> {
        let found = index.within(centers[target], balls[target].reach * (1.0 + 1e-9));
        let others = found.filter(|found| found.index != target || !found.is_original);
        let offsets = others.map(|found| (found.index, sub(centers[target], found.position)));
        let within = offsets.filter(|&(_, offset)| norm(offset) < balls[target].reach);
        within.map(|(source, offset)| Link::new(balls, source, target, offset, cutoff)).collect()
    };
    let mut links: Vec<Vec<Link>> = targets.par_iter().map(within_own_reach).collect();
    add_further_reaching(cell, balls, targets, cutoff, &mut links);
    links.par_iter_mut().for_each(|links| {
        let rank = |link: &Link| (u32::MAX - u32::from(link.degrees[0] + link.degrees[1]), link.degrees, link.source);
        links.sort_by(|a, b| rank(a).cmp(&rank(b)).then(a.offset.map(f64::to_bits).cmp(&b.offset.map(f64::to_bits))));
        links.shrink_to_fit();
    });
    links
}

/// Adds the sources that reach a target which does not reach them.
fn add_further_reaching(cell: Cell, balls: &[Ball], targets: &[usize], cutoff: Cutoff, links: &mut [Vec<Link>]) {
    let centers: Vec<Vec3> = targets.iter().map(|&target| balls[target].center).collect();
    let index = &PointIndex::new(cell, &centers);
    let shortest = targets.iter().map(|&target| balls[target].reach).fold(f64::INFINITY, f64::min);
    let reached = |(source, ball): (usize, &Ball)| -> Vec<(usize, Link)> {
        let link = |found: Found| {
            let target = targets[found.index];
            let image = cell.lattice().exact_shift(sub(found.position, centers[found.index]));
            // Rounded as the target's own search rounds it, so that no pair is found twice or never.
            let offset = sub(centers[found.index], sub(ball.center, image));
            let is_new = (balls[target].reach..ball.reach).contains(&norm(offset));
            is_new.then(|| (found.index, Link::new(balls, source, target, offset, cutoff)))
        };
        index.within(ball.center, ball.reach).filter_map(link).collect()
    };
    let further = balls.par_iter().enumerate().filter(|(_, ball)| ball.reach > shortest);
    for (target, link) in further.map(reached).collect::<Vec<_>>().into_iter().flatten() {
        links[target].push(link);
    }
}

pub type Overlaps = HashMap<Pattern, Arc<Overlap>>;

/// Links of one pattern share an [`Overlap`], as both directions of a pair do. `known` are those of the last call, which these
/// replace.
pub fn attach_overlaps(layout: &Layout, targets: &[usize], links: &mut [Vec<Link>], known: &mut Overlaps) {
    let mut patterns: HashMap<Pattern, Vec<&mut Link>> = HashMap::new();
    for (&target, links) in targets.iter().zip(links) {
        let to = &layout.balls[target];
        for link in links.iter_mut().filter(|link| norm(link.offset) < link.radius + to.radius) {
            patterns.entry(link.pattern(&layout.balls, target)).or_default().push(link);
        }
    }
    known.retain(|pattern, _| patterns.contains_key(pattern));
    let attached = patterns.into_par_iter().filter_map(|(pattern, links)| {
        let overlap = Arc::new(Overlap::new(pattern, layout, known.get(&pattern).map(Arc::as_ref))?);
        links.into_iter().for_each(|link| link.overlap = Some(Arc::clone(&overlap)));
        Some((pattern, overlap))
    });
    *known = attached.collect();
}

/// Numbers the links' sources anew: the `own` balls, and then the others that reach them. Returns each one's ball, and the
/// degree that is used of it.
pub fn renumber_sources(balls: &[Ball], own: &[usize], links: &mut [Vec<Link>]) -> Vec<(usize, usize)> {
    let mut sources: Vec<(usize, usize)> = own.iter().map(|&ball| (ball, balls[ball].degree)).collect();
    let mut places = vec![None; balls.len()];
    own.iter().enumerate().for_each(|(place, &ball)| places[ball] = Some(place));
    for link in links.iter_mut().flatten() {
        let ball = link.source as usize;
        let place = *places[ball].get_or_insert_with(|| {
            sources.push((ball, balls[ball].proxy_order.min(balls[ball].degree)));
            sources.len() - 1
        });
        sources[place].1 = sources[place].1.max(link.degree(0));
        link.source = place as u32;
    }
    sources
}
