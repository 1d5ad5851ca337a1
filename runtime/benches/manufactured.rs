//! The error of the manufactured solution on singly periodic spheres, for `studies/run accuracy`.
//!
//! The first argument is a file of `x,y,z,r` rows. Each further one is a solve,
//! `PANELS,FOURIER,TOLERANCE,ORDER,LEVELS`, and gets a line with its error. Order 0 follows the tolerance.

#[path = "../tests/library/doublets.rs"]
mod doublets;
#[path = "../tests/library/support.rs"]
mod support;
#[path = "../tests/library/truth/mod.rs"]
mod truth;

use peristokes_runtime::{Key, Periodicity, SolvePlan};

fn numbers<const N: usize>(row: &str) -> Option<[f64; N]> {
    row.split(',').map(|cell| cell.parse().ok()).collect::<Option<Vec<f64>>>()?.try_into().ok()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let Some(file) = arguments.next() else { return Ok(()) };
    let spheres: Vec<[f64; 4]> = std::fs::read_to_string(file)?.lines().filter_map(numbers).collect();
    let doublets = doublets::Doublets::new(Periodicity::X, &spheres, 16);
    for argument in arguments {
        let [panels, fourier, tolerance, order, levels] = numbers(&argument).ok_or("a solve is five numbers")?;
        let mut accuracy = support::fixed(tolerance, panels as usize, fourier as usize);
        accuracy.gmres_tolerance = Some(tolerance / 10.0);
        let plan = SolvePlan::new(&doublets.problem, accuracy)?;
        let order = if order == 0.0 { plan.key().order() } else { order as usize };
        let operators = support::operators(Key::new(Periodicity::X, order, levels as u32)?);
        println!("{:e}", doublets.error(&plan.solve(&operators, |_| {})?));
    }
    Ok(())
}
