//! The error of the point sum at each order, over many kinds of input.
//!
//! `cargo bench --bench orders -- [ORDER]...` prints the figures behind `Key::order_accuracy`.

#[path = "../tests/library/truth/mod.rs"]
mod truth;

use peristokes_runtime::{Cell, Key, Periodicity, SingleProcess, SumPlan};
use truth::*;

struct Scene {
    name: String,
    cloud: Cloud,
    targets: Vec<Vec3>,
    leaf_capacity: Option<usize>,
    truth: Vec<Vec3>,
}

fn scenes(periodicity: Periodicity) -> Vec<Scene> {
    let (mut rng, mut scenes) = (fastrand::Rng::with_seed(3), Vec::new());
    for (kind, kinds) in
        [("Stokeslets", [true, false, false]), ("stresslets", [false, true, false]), ("rotlets", [false, false, true])]
    {
        for layout in ["few", "cloud", "apart", "lattice", "smooth"] {
            let count = if layout == "few" { 8 } else { 216 };
            let (mut positions, mut targets) =
                (random_vectors(&mut rng, count, 0.0, 1.0), random_vectors(&mut rng, 60, 0.0, 1.0));
            match layout {
                "apart" => {
                    positions.iter_mut().for_each(|y| *y = scale(0.2, *y));
                    targets.iter_mut().for_each(|x| *x = add_scaled([0.45; 3], 0.3, *x));
                }
                // Points on the faces and corners of the boxes are the hardest.
                "lattice" => {
                    positions.iter_mut().for_each(|y| *y = y.map(|c| (2.0 * c).round() / 2.0));
                    targets
                        .iter_mut()
                        .for_each(|x| *x = [(4.0 * x[0]).floor() / 4.0, 0.25, (4.0 * x[2]).round() / 4.0]);
                }
                _ => {}
            }
            let mut cloud = Cloud::new(&mut rng, positions, kinds);
            if layout == "smooth" {
                cloud.stresslets.fill([[1.0, 0.5, 0.0], [0.6, 0.0, 0.8]]);
                cloud.rotlets.fill([1.0, 0.5, 0.0]);
                if matches!(periodicity, Periodicity::None | Periodicity::Xyz) {
                    cloud.stokeslets.fill([1.0, 0.5, 0.0]);
                }
            }
            let truth = cloud.velocities(periodicity, &targets);
            for leaf_capacity in [None, Some(40), Some(5)] {
                let name = format!("{periodicity} {kind} {layout} {leaf_capacity:?}");
                scenes.push(Scene {
                    name,
                    cloud: cloud.clone(),
                    targets: targets.clone(),
                    leaf_capacity,
                    truth: truth.clone(),
                });
            }
        }
    }
    scenes
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let chosen: Vec<usize> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let scenes = Periodicity::ALL.map(scenes);
    println!("order  nominal  median error  largest error  largest over its estimate");
    for order in Key::ORDERS.filter(|order| chosen.is_empty() || chosen.contains(order)) {
        let mut rows = Vec::new();
        for (periodicity, scenes) in Periodicity::ALL.into_iter().zip(&scenes) {
            let operators = peristokes_precompute::build(Key::new(periodicity, order, Key::DEFAULT_LEVELS)?)?;
            for Scene { name, cloud, targets, leaf_capacity, truth } in scenes {
                let cell = Cell::new(periodicity, 1.0)?;
                let plan = SumPlan::with_leaf_capacity(
                    &operators,
                    cell,
                    [&cloud.positions, targets],
                    &SingleProcess,
                    *leaf_capacity,
                )?;
                let mut velocities = vec![ZERO; targets.len()];
                let estimate = plan.evaluate(&cloud.strengths(), &mut velocities)?.error_estimate;
                let error = largest_difference(&velocities, truth) / largest_component(truth);
                rows.push((error, error / estimate.max(1e-12), name));
            }
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (median, worst) = (rows[rows.len() / 2].0, rows[rows.len() - 1].0);
        let (_, ratio, name) = rows.iter().max_by(|a, b| a.1.total_cmp(&b.1)).ok_or("no scenes")?;
        let nominal = Key::new(Periodicity::None, order, 0)?.accuracy();
        println!("{order:5}  {nominal:7.0e}  {median:12.1e}  {worst:13.1e}  {ratio:.2} ({name})");
    }
    Ok(())
}
