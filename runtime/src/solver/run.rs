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
use crate::fmm::Translations;
use crate::geometry::Cell;
use crate::measure::Measurements;
use crate::operator::{Deal, Discretized, Operator, Share};
use crate::problem::{Progress, Scene};
use crate::surface::Library;
use crate::surface::sphere::Cutoff;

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
        let discretized = self.discretize(&share, settings, settings.cutoffs.iteration, None);
        self.assemble(discretized, settings)
    }

    fn run_once(&mut self, settings: Settings, earlier: Option<&Pass>, ledger: &mut Ledger) -> Result<Pass, Error> {
        ledger.report(Progress::Resolution { unknowns: settings.resolutions.unknowns(&self.scene) })?;
        let (system, guess) = self.set_up(&settings, earlier, ledger)?;
        let solved = system.solve(guess, settings.stop, ledger)?;
        let timings = &mut ledger.work.timings;
        let measured = Measurements::take(&system.operator, solved.traces, &solved.sides.boundary_values, timings)?;
        let pass = Pass::new(&system, settings.clone(), solved.convergence, measured);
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
        let kept = self.system.take().filter(|(_, built_for)| settings.can_use_system_of(built_for));
        let (system, finer_guess) = match kept {
            Some((system, _)) => (system, None),
            None => {
                let share = ledger.setting_up(|| self.deal(settings, earlier));
                let exact = ledger.setting_up(|| self.discretize(&share, settings, settings.cutoffs.iteration, None));
                let finer_guess = self.guess_at_finer_cutoff(&exact, settings, earlier, ledger)?;
                (ledger.setting_up(|| self.assemble(exact, settings))?, finer_guess)
            }
        };
        let guess = finer_guess.map_or_else(|| guess(&system.operator, earlier, ledger), Ok)?;
        Ok((system, guess))
    }

    /// The `earlier` deal stays if it is nearly as good as a new one.
    fn deal(&self, Settings { resolutions, cutoffs, .. }: &Settings, earlier: Option<&Pass>) -> Share<'a> {
        let earlier = earlier.map(|pass| &pass.bodies);
        Share::balanced(Arc::clone(&self.scene), resolutions, cutoffs.iteration, earlier, self.comm)
    }

    fn discretize(
        &mut self,
        share: &Share<'a>,
        Settings { resolutions, quadrature, variant, .. }: &Settings,
        cutoff: Cutoff,
        sibling: Option<&Discretized<'a>>,
    ) -> Discretized<'a> {
        let Self { translations, library, .. } = self;
        Discretized::new(share, translations, library, resolutions, (*quadrature, cutoff), *variant, sibling)
    }

    fn assemble(&mut self, exact: Discretized<'a>, settings: &Settings) -> Result<System<'a>, Error> {
        let cutoff = settings.cutoffs.for_rounds(&self.scene, &exact.sources.necks);
        let rough =
            cutoff.map(|cutoff| (self.discretize(&exact.sources.share, settings, cutoff, Some(&exact)), cutoff));
        System::new(exact, rough, self.max_iterations)
    }

    /// If the settings give the first residuals a cutoff of their own. Their operator is applied this once, and is gone before the
    /// iteration's takes its memory.
    fn guess_at_finer_cutoff(
        &mut self,
        sibling: &Discretized<'a>,
        settings: &Settings,
        earlier: Option<&Pass>,
        ledger: &mut Ledger,
    ) -> Result<Option<Guess<'static>>, Error> {
        let (share, cutoffs) = (&sibling.sources.share, settings.cutoffs);
        if cutoffs.residual == cutoffs.iteration {
            return Ok(None);
        }
        let finer =
            ledger.setting_up(|| Operator::new(self.discretize(share, settings, cutoffs.residual, Some(sibling))))?;
        guess(&finer, earlier, ledger).map(Some)
    }
}

/// For the scene's drives.
fn guess(operator: &Operator, earlier: Option<&Pass>, ledger: &mut Ledger) -> Result<Guess<'static>, Error> {
    let sides = ledger.setting_up(|| operator.right_sides())?;
    let earlier_right_side = earlier.map_or(0.0, |pass| pass.convergence.right_side);
    Ok(Guess::new(operator, sides, first_traces(operator, earlier), earlier_right_side, ledger))
}

/// Those of the best of the `sets` that suit the cell.
pub fn translations_for(cell: Cell, sets: &[OperatorSet], comm: Comm) -> Result<Arc<Translations>, Error> {
    let best = sets.iter().max_by_key(|set| (cell.suits(set.key()), set.key().order()));
    let none = Error::Count { what: "operator sets", expected: 1, found: 0 };
    comm.agree(best.ok_or(none).and_then(|set| Translations::new(set, cell)))
}
