//! The viscosity of a case's bodies.

use std::path::Path;

use peristokes_formats::internal::Folder;
use peristokes_formats::report::ViscosityReport;
use peristokes_formats::{Case, Purpose};
use peristokes_runtime::Viscosity;
use peristokes_runtime::internal::Goal;

use crate::answer::Answer;
use crate::error::{Error, Result};
use crate::gaps::notice_of_widened;
use crate::order::{self, Solved};
use crate::session::Session;

pub fn run(session: &Session, case: Case, out: Option<&Path>) -> Result<Answer<Viscosity, ViscosityReport>> {
    let case = session.admit(case)?;
    session.notice_unused(&case, Purpose::Viscosity, out.is_some());
    let folder = out.map(|path| Folder::new(path, Purpose::Viscosity, &case));
    let plan = session.plan(&case)?;
    let refused = |error| Error::in_case(error, &case);
    // This refuses a case without a viscosity, before any operator set is built for it.
    plan.check(Goal::MeanStress).map_err(refused)?;
    let volume_fraction = 1.0 - case.porosity().map_err(refused)?.unwrap_or(1.0);
    if let Some(folder) = &folder {
        session.write(|| folder.check_writable())?;
    }
    notice_of_widened(&case, &plan).into_iter().for_each(|notice| session.listener.notify(notice));

    let mut supplier = session.supplier_for(&plan, &case)?;
    let Solved { outcome: viscosity, operators, shortfall, .. } =
        order::solve(session, &mut supplier, &case, plan, |plan, set, progress| plan.viscosity(set, progress))?;

    let run = session.run_report(operators.report(), &supplier);
    let report = ViscosityReport::new(&case, &viscosity, volume_fraction, run);
    if let Some(folder) = &folder {
        session.write(|| folder.write_result(&report))?;
    }
    Ok(session.answer(viscosity, report, shortfall))
}
