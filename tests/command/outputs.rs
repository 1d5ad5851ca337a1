//! The files of `--out`, and the small commands.

use std::f64::consts::PI;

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

/// Of each quadrilateral.
fn tractions(scratch: &Scratch) -> Vec<f64> {
    let DataSet::UnstructuredGrid { pieces, .. } = Vtk::import(scratch.path("run/surfaces.vtu")).unwrap().data else {
        panic!("no mesh")
    };
    let values = |attribute| match attribute {
        Attribute::DataArray(array) if array.name == "traction" => array.data.cast_into(),
        _ => None,
    };
    pieces[0].load_piece_data(None).unwrap().data.cell.into_iter().find_map(values).unwrap()
}

fn pixels(scratch: &Scratch, name: &str) -> Vec<u8> {
    let file = std::io::Cursor::new(std::fs::read(scratch.path(name)).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    pixels
}

/// The solids beside the picture's speed.
fn grey_pixels(scratch: &Scratch) -> f64 {
    pixels(scratch, "run/flow.png").chunks(3).filter(|pixel| *pixel == [205; 3]).count() as f64
}

#[test]
fn the_picture_of_a_flow_is_the_same_at_any_speed() {
    let [usual, slow, fast] = ["16", "16e-170", "16e170"].map(|drop| {
        let scratch = Scratch::new().with("case.toml", SLAB.replace("16", drop));
        scratch.run("solve case.toml --out run --tolerance 1e-2").succeeds();
        pixels(&scratch, "run/flow.png")
    });
    for other in [slow, fast] {
        let changed = usual.iter().zip(&other).filter(|(a, b)| a.abs_diff(**b) > 8).count();
        assert!(changed < usual.len() / 20, "{changed} of {}", usual.len());
    }
}

#[test]
fn a_tiny_scene_keeps_the_ticks_of_its_picture_and_a_tiny_axis_its_direction() {
    let inks = [1e-9, 1e-30].map(|radius| {
        let case = format!(
            "[cell]\nperiodic = \"none\"\n[time]\nend = 1\n[[body]]\nshape = \"sphere\"\ncenter = [0, 0, 0]\n\
             radius = {radius:e}\naxis = [3e-200, 4e-200, 0]\nvelocity = [{radius:e}, 0, 0]"
        );
        let scratch = Scratch::new().with("case.toml", case);
        let result = scratch.run("simulate case.toml --out run --tolerance 1e-2 --json").succeeds().json();
        assert_close(&numbers(&result["bodies"][0]["axis"]), &[0.6, 0.8, 0.0], 1e-12);
        pixels(&scratch, "run/paths.png").iter().map(|&light| f64::from(255 - light)).sum::<f64>()
    });
    assert_close(&inks[1..], &inks[..1], 0.1);
}

#[test]
fn the_grid_holds_the_flow_with_x_running_fastest_and_the_walls_their_traction() {
    let scratch = Scratch::new().with("case.toml", SLAB);
    scratch.run("solve case.toml --out run --tolerance 1e-3").succeeds();
    let poiseuille: Vec<f64> =
        (0..30).map(|point| f64::from(point / 6) / 4.0).flat_map(|z| [4.0 * z * (1.0 - z), 0.0, 0.0]).collect();
    assert_close(&grid_arrays(&scratch)[0], &poiseuille, 1e-6);
    assert_close(&grid_arrays(&scratch)[2], &[0.0, -16.0].repeat(15), 1e-6);

    // Both walls bear the same shear, and the pressure sucks them inwards downstream.
    let on_wall = |side: f64| (0..64 * 64).flat_map(move |i| [4.0, 0.0, side * (f64::from(i / 64) + 0.5) / 4.0]);
    assert_close(&tractions(&scratch), &on_wall(1.0).chain(on_wall(-1.0)).collect::<Vec<_>>(), 1e-6);
}

#[test]
fn a_solve_writes_every_file_and_marks_the_bodies() {
    let scratch = Scratch::new().with("case.toml", [SPHERE_CASE, "[output]\ngrid = [3, 3, 3]"].concat());
    let result = scratch.run("solve case.toml --out run --tolerance 1e-3 --json").succeeds().json();
    assert_eq!(scratch.list("run"), [LIST, "bodies.csv", "flow.png", "result.json", "surfaces.vtu", "velocity.vti"]);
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

    // The sphere's disc, in a plot that is 760 pixels wide. The pixels that its outline crosses are only partly grey.
    assert_close(&[grey_pixels(&scratch)], &[PI * (0.2_f64 * 760.0 - 0.5).powi(2)], 0.001);
}

#[test]
fn the_grid_and_the_picture_end_at_the_walls_and_show_overlapping_spheres_whole() {
    let spheres = [[0.8, 1.0, 0.38, 0.4], [1.58, 1.0, 0.38, 0.4]];
    let rows = spheres.map(|[x, y, z, radius]| format!("{x} {y} {z} {radius}\n")).concat();
    let case = [&SLAB.replace("[2, 3, 5]", "[21, 3, 5]"), "[[packing]]\nfile = \"p.txt\"\nmotion = \"free\""].concat();
    let scratch = Scratch::new().with("case.toml", case).with("p.txt", rows);
    scratch.run("permeability case.toml --out run --tolerance 3e-2").succeeds();

    let is_in_fluid = |index: u32| {
        let point = [f64::from(index % 21) / 10.0, f64::from(index / 21 % 3), f64::from(index / 63) / 4.0];
        spheres.iter().all(|sphere| (0..3).map(|a| (point[a] - sphere[a]).powi(2)).sum::<f64>() > sphere[3].powi(2))
    };
    assert_eq!(grid_arrays(&scratch)[1], (0..315).map(|index| f64::from(is_in_fluid(index))).collect::<Vec<_>>());
    // The cuts take 1% of the two discs, in a plot of 380 pixels to the unit.
    assert_close(&[grey_pixels(&scratch)], &[0.99 * 2.0 * PI * (0.4_f64 * 380.0).powi(2)], 0.03);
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
