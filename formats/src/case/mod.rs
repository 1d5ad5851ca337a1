//! A case: a problem with the settings for its solve, as a case file or a packing gives it.

mod cell;
mod file;
mod identity;
mod migration;
mod purpose;
mod schedule;
mod schema;
mod tables;
mod unused;

use std::path::{Path, PathBuf};

use peristokes_runtime::{Accuracy, Motion, Obstacle, Problem, Stepping};

use crate::error::{Error, Result};
use crate::fault::Fault;
use crate::inputs::Inputs;
use crate::located::{Located, Origins, are_buried};
use crate::notice::Notice;
use crate::packing::{self, Bed, ReadOptions, SphereList, Spheres, read_spheres};
use crate::text;
use file::{Contents, Lines};
use identity::Identity;
use migration::Shrunk;
use purpose::BED_TOLERANCE;
pub use purpose::{DEFAULT_TOLERANCE, Purpose};
pub use schedule::Schedule;
use unused::OptionalParts;

/// A problem with the settings for its solve. It knows the line of each part, so that errors can name it.
#[derive(Clone, Debug)]
pub struct Case {
    /// The file's, or else the default for the [`Purpose`].
    pub accuracy: Accuracy,
    pub(crate) problem: Problem,
    pub(crate) grid: Option<[usize; 3]>,
    pub(crate) identity: Identity,
    shrunk: Vec<Shrunk>,
    pub(crate) bed: Option<Bed>,
    /// `None` for a problem or arrays that a program made.
    pub(crate) inputs: Option<Inputs>,
    optional_parts: OptionalParts,
    schedule: Option<Schedule>,
    stepping: Stepping,
    /// `None` for a problem that a program made.
    source: Option<Source>,
}

#[derive(Clone, Debug)]
struct Source {
    /// As the user gave it.
    path: PathBuf,
    origins: Origins,
    has_overlaps: bool,
}

impl Case {
    /// Reads a case file and the files that it names. For any purpose but a flow, a file that does not end in
    /// `.toml` is read as a [`Packing`](crate::Packing); for a permeability, as a bed if it is not periodic.
    ///
    /// `notices` gets what reading assumed or changed, which often explains an error too.
    pub fn read(
        path: impl AsRef<Path>,
        purpose: Purpose,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let path = path.as_ref();
        if !purpose.is_as_written() && Purpose::of(path) != Purpose::Flow {
            let spheres = read_spheres(path, options.hints(), notices)?;
            let inputs = Some(Inputs::of_files(spheres.file(), &spheres.companions));
            Ok(Self { inputs, ..Self::of_packing(path, spheres, purpose, options, notices)? })
        } else {
            let text = text::read(path, text::CASE_LIMIT)?;
            let (case, files) = Self::of_lines(Lines::new(path, &text, &[]), purpose, options, notices)?;
            Ok(Self { inputs: Some(Inputs::of_files(path, &files)), ..case })
        }
    }

    /// What is to be solved. Of a bed, it is a block around the inner region.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Sets the points along each axis of the velocity grid that is written with the results.
    pub fn set_grid(&mut self, counts: &[usize]) -> Result<()> {
        self.grid = Some(tables::grid(counts)?);
        self.optional_parts.set_grid();
        Ok(())
    }

    fn of_packing(
        path: &Path,
        spheres: Spheres,
        purpose: Purpose,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        // A mobility is that of the spheres as they are given, and stands for no material.
        let only_warns_of_beds = options.only_warns_of_beds || purpose == Purpose::Mobility;
        let options = &ReadOptions { only_warns_of_beds, ..options.clone() };
        let (located, bed) = match purpose.motion().filter(|motion| matches!(motion, Motion::Free { .. })) {
            Some(free) => (packing::moving(spheres, free, options, notices)?, None),
            None => packing::held(spheres, options, notices)?,
        };
        let mut identity = Identity::default();
        identity.add_held(&located.problem);
        let accuracy = Accuracy::new(bed.map_or(purpose.default_tolerance(), |_| BED_TOLERANCE));
        Ok(Self { bed, ..Self::of_located(path, located, accuracy, identity) })
    }

    /// With the further files that it has read.
    fn of_lines(
        lines: Lines,
        purpose: Purpose,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<(Self, Vec<PathBuf>)> {
        options.refuse_for_case_file()?;
        let path = &lines.file.clone();
        let Contents { located, accuracy, grid, schedule, stepping, identity, shrunk, optional_parts, files } =
            file::parse(lines, purpose, options, notices)?;
        Ok((
            Self {
                grid,
                optional_parts,
                schedule,
                stepping,
                shrunk,
                ..Self::of_located(path, located, accuracy, identity)
            },
            files,
        ))
    }

    fn of_located(path: &Path, located: Located, accuracy: Accuracy, identity: Identity) -> Self {
        let Located { problem, origins, has_overlaps } = located;
        let source = Source { path: path.to_owned(), origins, has_overlaps };
        Self { identity, source: Some(source), ..Self::without_file(problem, accuracy) }
    }
}

/// For the peristokes crates; these may change in any release.
#[doc(hidden)]
impl Case {
    pub fn without_file(problem: Problem, accuracy: Accuracy) -> Self {
        let stepping = Stepping::default();
        Self {
            accuracy,
            problem,
            grid: None,
            identity: Identity::default(),
            shrunk: Vec::new(),
            bed: None,
            inputs: None,
            optional_parts: OptionalParts::default(),
            schedule: None,
            stepping,
            source: None,
        }
    }

    /// From the text of a case file that a program wrote. Messages use the `line_names`, and the files that it names
    /// are relative to the working directory.
    pub fn parse(
        text: &str,
        line_names: &[String],
        purpose: Purpose,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let (case, files) = Self::of_lines(Lines::new(Path::new("case"), text, line_names), purpose, options, notices)?;
        Ok(Self { inputs: Some(Inputs::of_text(text, &files)), ..case })
    }

    /// As [`Case::read`] takes a packing's file.
    pub fn of_spheres(
        list: &SphereList,
        purpose: Purpose,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        Self::of_packing(Path::new(SphereList::NAME), list.spheres()?, purpose, options, notices)
    }

    pub fn schedule(&self) -> Result<Schedule> {
        let missing = || Fault::new("there is no [time] table").help("add one, with `end` and `output_interval`");
        self.schedule.ok_or_else(|| Error::Invalid(self.blame(missing())))
    }

    pub fn bed(&self) -> Option<Bed> {
        self.bed
    }

    /// Of a bed, it is that of the inner region.
    pub fn porosity(&self) -> std::result::Result<Option<f64>, peristokes_runtime::Error> {
        self.bed.map_or_else(|| self.problem.porosity(), |bed| Ok(Some(bed.porosity)))
    }

    /// Whether each body lies wholly inside another.
    pub fn buried_bodies(&self) -> std::result::Result<Vec<bool>, peristokes_runtime::Error> {
        Ok(are_buried(&self.problem, &self.problem.gaps(0.0)?))
    }

    /// Their velocities come after those of any earlier samples.
    pub fn add_samples(&mut self, points: &[[f64; 3]]) {
        self.problem.samples.extend_from_slice(points);
    }

    /// With the same bodies, in the same order.
    #[must_use]
    pub fn with_problem(self, problem: Problem) -> Self {
        Self { problem, ..self }
    }

    pub fn stepping(&self) -> Stepping {
        self.stepping
    }

    /// Bytes that differ if the files or the tolerance do.
    pub fn fingerprint(&self) -> Vec<u8> {
        let end = self.schedule.map_or(0.0, |schedule| schedule.end);
        [&self.identity.hash()[..], &end.to_le_bytes(), &self.accuracy.tolerance.to_le_bytes()].concat()
    }

    /// What to call the case in a message.
    pub fn name(&self) -> String {
        match &self.source {
            Some(source) => source.origins.file().display().to_string(),
            None => "the problem".to_owned(),
        }
    }

    /// A fault of the case as a whole.
    pub fn blame(&self, fault: Fault) -> Fault {
        match &self.source {
            Some(source) => fault.at(source.path.display()),
            None => fault,
        }
    }

    /// The runtime's error, with the lines that it concerns.
    pub fn explain(&self, error: &peristokes_runtime::Error) -> Fault {
        match &self.source {
            Some(source) => source.origins.explain(error),
            None => Fault::from(error),
        }
    }

    /// Who is on either side of a gap.
    pub fn sides(&self, body: usize, other: Obstacle) -> String {
        match &self.source {
            Some(source) => source.origins.sides(body, other),
            None => format!("body {body} and {other}"),
        }
    }

    /// Of all that is given but plays no part in `purpose`. `may_write` tells whether that has a folder, or may get one.
    pub fn notices_of_unused(&self, purpose: Purpose, may_write: bool) -> Vec<Notice> {
        self.optional_parts.notices(purpose, may_write)
    }

    /// For results that give each body's load.
    pub fn notice_of_fractiond_loads(&self) -> Option<Notice> {
        let text =
            "spheres that overlap each other or a wall form a group, and only each group's total load is defined";
        self.source.as_ref().is_some_and(|source| source.has_overlaps).then(|| Notice::new(text))
    }
}
