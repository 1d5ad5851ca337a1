//! Owns the set-up of a scene, runs passes on it, and moves it to new poses. A solve, a mobility and a time step all go through here.

use std::sync::Arc;

use peristokes_kernels::{Key, OperatorSet};

use super::first_traces::first_traces;
use super::iterate::{Ending, Guess, System};
use super::ledger::Ledger;
use super::pass::Pass;
use super::settings::Settings;
use crate::Error;
use crate::comm::Comm;
use crate::fmm::{Translations, Tuning};
use crate::geometry::Cell;
use crate::measure::Measurements;
use crate::operator::{Deal, Necks, Operator, PressureLevel, Share, Sources, tuning_for};
use crate::problem::{Progress, Scene};
use crate::surface::sphere::{Cutoff, Layout};
use crate::surface::{ClosePairs, Library, Seams};

pub struct Solver<'a> {
    pub scene: Arc<Scene>,
    pub comm: Comm<'a>,
    /// They serve until the cell deforms.
    translations: Arc<Translations>,
    /// The shapes' matrices, which serve in any pose.
    library: Library,
    /// The last pass's, with its settings. It serves until the bodies move or the resolution changes.
    system: Option<(System<'a>, Settings)>,
    max_iterations: usize,
}

impl<'a> Solver<'a> {
    pub fn new(
        scene: Arc<Scene>,
        translations: Arc<Translations>,
        library: Library,
        max_iterations: usize,
        comm: Comm<'a>,
    ) -> Self {
        Self { scene, comm, translations, library, system: None, max_iterations }
    }

    /// Of the operator set in use.
    pub fn key(&self) -> Key {
        self.translations.operators.key
    }

    /// To a `scene` of the same bodies in other poses. If its cell has deformed, the best of the `sets` takes over.
    pub fn move_to(&mut self, scene: Arc<Scene>, sets: &[OperatorSet]) -> Result<(), Error> {
        self.system = None;
        if scene.cell != self.scene.cell {
            self.translations = translations_for(scene.cell, sets, self.comm)?;
        }
        self.scene = scene;
        Ok(())
    }

    /// Solves with these settings, starting from the `earlier` pass.
    ///
    /// What is left out between close pairs can cost the operator its positivity, and then less is left out.
    pub fn run(&mut self, settings: Settings, earlier: Option<&Pass>, ledger: &mut Ledger) -> Result<Pass, Error> {
        let pass = self.run_once(settings, earlier, ledger)?;
        if pass.convergence.ending != Ending::Breakdown {
            return Ok(pass);
        }
        let settings = Settings { cutoffs: pass.settings.cutoffs.cautious(), ..pass.settings.clone() };
        drop(pass);
        self.run_once(settings, earlier, ledger)
    }

    /// The system of a `deal` at these settings, for right-hand sides of the caller's own.
    pub fn into_system(mut self, settings: &Settings, deal: Deal) -> Result<System<'a>, Error> {
        let share = Share { scene: Arc::clone(&self.scene), comm: self.comm, bodies: deal };
        self.system_for(&share, settings)
    }

    fn run_once(&mut self, settings: Settings, earlier: Option<&Pass>, ledger: &mut Ledger) -> Result<Pass, Error> {
        ledger.report(Progress::Resolution { unknowns: settings.unknowns() })?;
        let (system, mut guess) = self.set_up(&settings, earlier, ledger)?;
        let convergence = system.solve(&mut guess, settings.stop, ledger)?;
        let timings = &mut ledger.work.timings;
        let Guess { sides, traces, flow_rates, .. } = guess;
        let measured = Measurements::take(&system.operator, traces, &flow_rates, &sides.boundary_values, timings)?;
        let pass = Pass::new(&system, settings.clone(), convergence, measured);
        self.system = Some((system, settings));
        Ok(pass)
    }

    /// Takes the last system if it still serves, and else lets it go before a new one takes its memory.
    fn set_up(
        &mut self,
        settings: &Settings,
        earlier: Option<&Pass>,
        ledger: &mut Ledger,
    ) -> Result<(System<'a>, Guess<'static>), Error> {
        let Settings { resolutions, cutoffs, .. } = settings;
        let system = match self.system.take().filter(|(_, built_for)| settings.can_use_system_of(built_for)) {
            Some((system, _)) => system,
            None => {
                let (scene, deal) = (Arc::clone(&self.scene), earlier.map(|pass| &pass.bodies));
                let share =
                    ledger.setting_up(|| Share::balanced(scene, resolutions, cutoffs.iteration, deal, self.comm));
                if cutoffs.residual != cutoffs.iteration {
                    // This operator is applied once, and is gone before the iteration's takes its memory.
                    let finer = ledger.setting_up(|| self.operator(&share, settings, cutoffs.residual, None));
                    let guess = finer.and_then(|finer| guess(&finer, None, earlier, ledger))?;
                    return Ok((ledger.setting_up(|| self.system_for(&share, settings))?, guess));
                }
                ledger.setting_up(|| self.system_for(&share, settings))?
            }
        };
        guess(&system.operator, system.pressure.as_ref(), earlier, ledger).map(|guess| (system, guess))
    }

    fn system_for(&mut self, share: &Share<'a>, settings: &Settings) -> Result<System<'a>, Error> {
        let exact = self.operator(share, settings, settings.cutoffs.iteration, None)?;
        let necks = &exact.sources.necks;
        let cutoff = settings.cutoffs.for_rounds(&self.scene, necks);
        let rough = cutoff.map(|cutoff| self.operator(share, settings, cutoff, Some(Arc::clone(necks)))).transpose()?;
        System::new(exact, rough, self.max_iterations)
    }

    /// It builds its own `necks`, unless it is given those of another cutoff.
    fn operator(
        &mut self,
        share: &Share<'a>,
        Settings { resolutions, quadrature, cutoffs, variant, .. }: &Settings,
        cutoff: Cutoff,
        necks: Option<Arc<Necks>>,
    ) -> Result<Operator<'a>, Error> {
        let Self { scene, comm, library, translations, .. } = self;
        let layout = Layout { rounding: cutoffs.rounding(cutoff), ..Layout::new(scene, resolutions, cutoff) };
        let places = share.select(&Vec::from_iter(0..resolutions.len()));
        let surfaces = library.surfaces(scene, &places, resolutions, &layout, *quadrature, *comm);
        let pairs = ClosePairs::new(scene.cell, &surfaces, &layout, &share.bodies, &mut library.overlaps, *comm);
        let seams = Seams::new(scene, &surfaces, &layout, &share.bodies, &mut library.seams, *comm);
        let necks = necks.unwrap_or_else(|| Arc::new(Necks::new(share, &layout)));
        let tuning = Tuning { rough_side: layout.rough_side(), ..tuning_for(scene, *variant) };
        let sources = Sources { share: share.clone(), surfaces, necks, translations: Arc::clone(translations), tuning };
        Operator::new(sources, pairs, seams)
    }
}

/// For the scene's drives.
fn guess(
    operator: &Operator,
    pressure: Option<&PressureLevel>,
    earlier: Option<&Pass>,
    ledger: &mut Ledger,
) -> Result<Guess<'static>, Error> {
    let sides = ledger.setting_up(|| operator.right_sides())?;
    let earlier_right_side = earlier.map_or(0.0, |pass| pass.convergence.right_side);
    Ok(Guess::new(operator, sides, first_traces(operator, pressure, earlier), earlier_right_side, ledger))
}

/// Those of the best of the `sets` that suit the cell.
pub fn translations_for(cell: Cell, sets: &[OperatorSet], comm: Comm) -> Result<Arc<Translations>, Error> {
    let best = sets.iter().max_by_key(|set| (cell.suits(set.key()), set.key().order()));
    let none = Error::Count { what: "operator sets", expected: 1, found: 0 };
    comm.agree(best.ok_or(none).and_then(|set| Translations::new(set, cell)))
}
