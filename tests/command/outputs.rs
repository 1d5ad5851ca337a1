//! The files of `--out`, and the small commands.

use vtkio::model::{Attribute, DataSet, Vtk};

use crate::support::*;

const SLAB: &str = "[cell]\nperiodic = \"xy\"\nlength = 2\n[wall]\nshape = \"slab\"\nheight = 1\n\
                    [flow]\npressure_drop = [16, 0, 0]\n[output]\ngrid = [2, 3, 5]\n";

fn grid_arrays(scratch: &Scratch) -> Vec<Vec<f64>> {
    let DataSet::ImageData { pieces, .. } = Vtk::import(scratch.path("run/velocity.vti")).unwrap().data else {
        panic!("no image")
    };
    let values = |attribute| {
        if let Attribute::DataArray(array) = attribute { array.data.cast_into().unwrap() } else { Vec::new() }
    };
    pieces[0].load_piece_data(None).unwrap().data.point.into_iter().map(values).collect()
}

#[test]
fn the_grid_holds_the_flow_with_x_running_fastest() {
    let scratch = Scratch::new().with("case.toml", SLAB);
    scratch.run("solve case.toml --out run --tolerance 1e-3").succeeds();
    let poiseuille: Vec<f64> =
        (0..30).map(|point| f64::from(point / 6) / 4.0).flat_map(|z| [4.0 * z * (1.0 - z), 0.0, 0.0]).collect();
    assert_close(&grid_arrays(&scratch)[0], &poiseuille, 1e-6);
}

#[test]
fn a_solve_writes_every_file_and_marks_the_bodies() {
    let scratch = Scratch::new().with("case.toml", [SPHERE_CASE, "[output]\ngrid = [3, 3, 3]"].concat());
    let result = scratch.run("solve case.toml --out run --tolerance 1e-3 --json").succeeds().json();
    assert_eq!(scratch.list("run"), ["bodies.csv", "flow.png", "result.json", "surfaces.vtu", "velocity.vti"]);
    assert_eq!(
        csv_numbers(&scratch.read("run/bodies.csv"))[..7],
        [vec![1.0, 0.5, 0.5, 0.5], column(&result["bodies"], "force")].concat()
    );
    assert_eq!(grid_arrays(&scratch)[1], (0..27).map(|point| f64::from(point != 13)).collect::<Vec<_>>());

    let DataSet::UnstructuredGrid { pieces, .. } = Vtk::import(scratch.path("run/surfaces.vtu")).unwrap().data else {
        panic!("no mesh")
    };
    let points: Vec<f64> = pieces[0].load_piece_data(None).unwrap().points.cast_into().unwrap();
    assert!(
        points.chunks(3).all(|point| (point.iter().map(|x| (x - 0.5).powi(2)).sum::<f64>().sqrt() - 0.2).abs() < 1e-6)
    );

    let file = std::io::Cursor::new(std::fs::read(scratch.path("run/flow.png")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    // The sphere's grey disc, in a plot that is 760 pixels wide.
    let grey = pixels.chunks(3).filter(|pixel| *pixel == [205; 3]).count() as f64;
    assert_close(&[grey], &[std::f64::consts::PI * (0.2_f64 * 760.0).powi(2)], 0.03);
}

#[test]
fn the_starter_case_solves_and_is_never_overwritten() {
    let scratch = Scratch::new();
    scratch.run("example case.toml").succeeds();
    assert_eq!(scratch.run("example").stdout, scratch.read("case.toml"));
    scratch.run("solve case.toml").succeeds();
    scratch.run("example case.toml").fails(2, &["exists already"]);
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Scratch::new().run(&format!("completions {shell}")).succeeds().stdout.contains("permeability"));
    }
}
