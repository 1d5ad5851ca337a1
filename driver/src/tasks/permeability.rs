//! The permeability of a case's bodies and wall.

use std::f64::consts::PI;
use std::path::Path;

use peristokes_formats::report::{OperatorsReport, PermeabilityReport};
use peristokes_formats::{Case, Fault, Purpose};
use peristokes_runtime::internal::Goal;
use peristokes_runtime::{Permeability, Shape, SolvePlan};

use super::bed;
use crate::answer::Answer;
use crate::error::{Error, Result};
use crate::order::{self, Solved};
use crate::session::Session;
use crate::supplier::Supplier;

/// A porosity below this is the rounding error of none.
const NO_FLUID: f64 = 1e-9;

/// A solid fraction below this keeps fewer than eight digits in a porosity.
const DILUTE: f64 = 1e-8;

pub fn run(session: &Session, case: Case, out: Option<&Path>) -> Result<Answer<Permeability, PermeabilityReport>> {
    let mut case = session.admit(case)?;
    session.notice_unused(&case, Purpose::Permeability, out.is_some());
    let fields = session.plan_fields(&mut case, out, Purpose::Permeability)?;
    let plan = session.plan(&case)?;
    let porosity = porosity_of_medium(&case)?;
    session.notice_closed_pores(&case, &plan);
    let is_buried = case.buried_bodies().map_err(|error| Error::in_case(error, &case))?;
    let kozeny_carman = kozeny_carman(&case, &is_buried, porosity);
    if let Some(fields) = &fields {
        session.write(|| fields.check_writable())?;
        session.notice_shared_loads(&case);
    }

    let mut supplier = session.supplier_for(&plan, &case)?;
    let (Solved { outcome: permeability, operators, shortfall, .. }, sampling_error) = match case.bed() {
        Some(bed) => bed::solve(bed, case.clone(), |block| solve(session, &mut supplier, block, session.plan(block)?))?,
        None => (solve(session, &mut supplier, &case, plan)?, None),
    };

    let problem = case.problem();
    let run = session.run_report(operators, &supplier);
    let report = PermeabilityReport::new(&case, &permeability, sampling_error, porosity, kozeny_carman, run);
    if let Some(fields) = &fields {
        session.write(|| fields.write(problem, &permeability.flows[0], &report))?;
    }
    Ok(session.answer(permeability, report, shortfall))
}

fn solve(
    session: &Session,
    supplier: &mut Supplier,
    case: &Case,
    plan: SolvePlan,
) -> Result<Solved<Permeability, Option<OperatorsReport>>> {
    order::solve_unless_at_rest(session, supplier, case, (plan, Goal::FlowRate), |plan, set, progress| {
        plan.permeability_with(set, progress)
    })
}

/// Refuses a case without a permeability, before any operator set is built for it.
fn porosity_of_medium(case: &Case) -> Result<f64> {
    let problem = case.problem();
    let porosity = case.porosity().map_err(|error| Error::in_case(error, case))?;
    let is_resisted = problem.wall.is_some() || !problem.bodies.is_empty();
    let fault = match porosity.filter(|_| is_resisted) {
        None => Fault::new("a permeability needs a wall, or bodies in a triply periodic cell")
            .help("add a pipe or a slab, or give some bodies and set the periodicity to xyz"),
        Some(porosity) if porosity < NO_FLUID => {
            Fault::new("the spheres leave no room for fluid").help("check their sizes and the cell's length")
        }
        Some(porosity) => return Ok(porosity),
    };
    Err(Error::NoPermeability(case.blame(fault)))
}

/// ε³d²/180(1 − ε)² for porosity ε and Sauter's mean diameter d, if there are only spheres and no wall.
fn kozeny_carman(case: &Case, is_buried: &[bool], porosity: f64) -> Option<f64> {
    let problem = case.problem();
    if problem.wall.is_some() {
        return None;
    }
    let length = problem.cell.length();
    let mut squares = 0.0;
    let mut cubes = 0.0;
    let wetted = problem.bodies.iter().zip(is_buried).filter(|(_, is_buried)| !**is_buried).map(|(body, _)| body);
    for body in wetted.filter(|body| case.bed().is_none_or(|bed| bed.region.holds(body.center))) {
        let Shape::Sphere { radius } = body.shape else { return None };
        squares += (radius / length).powi(2);
        cubes += (radius / length).powi(3);
    }
    let diameter = 2.0 * length * cubes / squares;
    // For very small spheres, 1 − ε has lost its digits.
    let solid = if 1.0 - porosity > DILUTE { 1.0 - porosity } else { 4.0 / 3.0 * PI * cubes };
    Some(porosity.powi(3) * (diameter / solid).powi(2) / 180.0)
}
