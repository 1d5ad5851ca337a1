//! The cell of a case whose `[cell]` gives no size.

use peristokes_kernels::internal::vector::{Vec3, largest};
use peristokes_runtime::{Body, Cell, Periodicity, PipeRadius, Wall};

use super::identity::Identity;
use crate::error::{Error, Result};
use crate::located::piles::core;
use crate::notice::Notice;
use crate::packing::{Spheres, in_words, misfit};
use crate::place::Place;

const GIVE_A_SIZE: &str = "give the size in [cell]";

/// All in a case that hints at the size of its cell.
pub struct Clues<'a> {
    pub packings: &'a [Spheres],
    pub bodies: &'a [Body],
    pub wall: Option<&'a Wall>,
    pub probes: &'a [Vec3],
}

impl Clues<'_> {
    /// That of the first packing that states one, or else one of length 1 if nothing speaks against it.
    pub fn cell(
        &self,
        periodicity: Periodicity,
        table: &Place,
        identity: &mut Identity,
        notices: &mut Vec<Notice>,
    ) -> Result<Cell> {
        let unit = Cell::new(periodicity, 1.0).map_err(Error::refused)?;
        if periodicity == Periodicity::None {
            return Ok(unit);
        }
        for packing in self.packings {
            let Some(stated) = packing.cell.cell(periodicity)? else { continue };
            let (name, size) = (packing.file().display(), in_words(stated.vectors()));
            notices.push(Notice::new(format!("{table}: [cell] gives no size; taking that of {name}, which is {size}")));
            // Checkpoints do not count a unit cell.
            if packing.cell.other_than(unit).is_some() {
                identity.add_numbers(stated.vectors().as_flattened());
            }
            return Ok(stated);
        }
        self.packings.iter().try_for_each(|packing| packing.cell.refuse_if_unclear(GIVE_A_SIZE))?;
        if let Some((what, misfit)) = self.misfit(periodicity.axes()) {
            let message = format!("[cell] gives no size, and {what} do not suit a length of 1: {misfit}");
            return Err(Error::invalid(message).at(table).help(format!("{GIVE_A_SIZE}, as `length`")));
        }
        notices.push(Notice::new(format!("{table}: [cell] gives no size; taking its length as 1")));
        Ok(unit)
    }

    /// Who speaks against a length of 1, and how.
    fn misfit(&self, axes: usize) -> Option<(String, String)> {
        let spheres = self.packings.iter().flat_map(|packing| &packing.spheres).map(|it| (it.center, it.radius));
        let (centers, radii): (Vec<Vec3>, Vec<f64>) = self.bodies.iter().map(core).chain(spheres).unzip();
        let profile: Vec<Vec3> = match self.wall {
            Some(Wall::Pipe(PipeRadius::Profile(points))) => points.iter().map(|&[x, _]| [x, 0.0, 0.0]).collect(),
            _ => Vec::new(),
        };
        if centers.is_empty() && profile.is_empty() {
            // Probes may well cluster or lie in other images. So they count only as the last clue, and each by itself.
            let is_beyond = |probe: &&Vec3| largest(probe[..axes].iter().copied()) > 1.0;
            let of_probes = self.probes.iter().filter(is_beyond).find_map(|&probe| misfit(&[probe], 0.0, axes));
            return Some(("the probes".to_owned(), of_probes?));
        }
        let files: Vec<String> = self.packings.iter().map(|packing| packing.file().display().to_string()).collect();
        let name = if files.is_empty() {
            "the bodies".to_owned()
        } else {
            format!("the bodies, with {},", files.join(" and "))
        };
        // A negative radius is refused later, at its own line.
        let of_bodies = misfit(&centers, radii.into_iter().fold(0.0, f64::max), axes).map(|misfit| (name, misfit));
        of_bodies.or_else(|| Some(("the points of the profile".to_owned(), misfit(&profile, 0.0, axes)?)))
    }
}
