//! A packing as plain lists, for programs that keep their spheres in arrays.

use std::path::Path;
use std::sync::Arc;

use peristokes_kernels::internal::vector::Vec3;
use peristokes_runtime::Motion;

use super::options::ReadOptions;
use super::spheres::{Sphere, Spheres};
use super::stated_cell::StatedCell;
use super::{prepared, read_spheres, reason_for_bed, tidy_as_periodic};
use crate::error::Result;
use crate::notice::Notice;
use crate::place::Place;

/// All that a packing's file can say. Messages call it `centers`, and count its rows from 0.
#[doc(hidden)]
pub struct SphereList {
    pub centers: Vec<Vec3>,
    /// One for each centre.
    pub radii: Vec<f64>,
    /// The rigid particle that each forms with others. It may be empty.
    pub clumps: Vec<Option<u64>>,
    pub edges: Option<[Vec3; 3]>,
    /// The edges along which it is not periodic.
    pub is_open: [bool; 3],
}

impl SphereList {
    pub(crate) const NAME: &str = "centers";

    /// A periodic packing loses its copies, and has a cell. A bed comes as it is.
    pub fn read(path: &Path, options: &ReadOptions, notices: &mut Vec<Notice>) -> Result<Self> {
        let (mut packing, tidying) = prepared(read_spheres(path, options.hints(), notices)?, Motion::HELD, options)?;
        let (edges, is_open) = match reason_for_bed(&packing, options) {
            Some(_) => (packing.edges(options)?, packing.is_open.map(|is_open| is_open || options.bed == Some(true))),
            None => {
                let cell = tidy_as_periodic(&mut packing, options, &tidying, notices)?;
                notices.extend(packing.sign_of_vessel(cell).filter(|_| options.bed.is_none()).map(Notice::warning));
                (cell.vectors().try_into().ok(), [false; 3])
            }
        };
        let spheres = || packing.spheres.iter();
        Ok(Self {
            centers: spheres().map(|sphere| sphere.center).collect(),
            radii: spheres().map(|sphere| sphere.radius).collect(),
            clumps: spheres().map(|sphere| sphere.clump).collect(),
            edges,
            is_open,
        })
    }

    /// As a reader would give them.
    pub(crate) fn spheres(&self) -> Result<Spheres> {
        let name: Arc<Path> = Path::new(Self::NAME).into();
        let sphere = |(row, (&center, &radius))| Sphere {
            clump: self.clumps.get(row).copied().flatten(),
            ..Sphere::new(center, radius, Place::row(&name, row))
        };
        let cell =
            self.edges.map_or(StatedCell::Missing, |edges| StatedCell::Edges(edges, Place::named(&name, "cell")));
        let spheres = self.centers.iter().zip(&self.radii).enumerate().map(sphere).collect();
        let packing = Spheres { is_open: self.is_open, ..Spheres::new(spheres, cell) };
        packing.check(&name)?;
        Ok(packing)
    }
}
