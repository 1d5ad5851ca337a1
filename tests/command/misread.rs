//! Files that could be taken for something else. Each gives its own spheres, or is refused with the cure.

use std::f64::consts::PI;
use std::fs;

use serde_json::json;

use crate::formats::{ROWS, check, dump};
use crate::support::*;

/// Of `ROWS` in the unit cube.
const POROSITY: f64 = 1.0 - 4.0 / 3.0 * PI * (0.003375 + 0.008 + 0.001);

/// `row` gets the number of each of `ROWS`, its centre and its radius.
fn rows(row: impl Fn(usize, &str, f64) -> String) -> String {
    let spheres = (1..).zip(ROWS.lines().map(|line| line.rsplit_once(' ').unwrap()));
    spheres.map(|(id, (center, radius))| row(id, center, radius.parse().unwrap()) + "\n").collect()
}

fn with_columns(header: &str, further: &str) -> String {
    format!("{header}\n{}", rows(|_, center, radius| format!("{center} {radius} {further}")))
}

#[track_caller]
fn assert_rows(run: Run) -> Run {
    let run = run.succeeds();
    assert_eq!(run.json()["bodies"], 3, "{run:#?}");
    assert_close(&numbers(&run.json()["porosity"]), &[POROSITY], 1e-12);
    run
}

#[test]
fn a_full_name_of_a_size_wins_and_other_sizes_must_agree() {
    for header in ["x y z radius r g b", "x y z r r g b", "x y z Radius d e f"] {
        assert_rows(check(&with_columns(header, "0.3 0.5 0.7"), "").says(&["the size is the column r"]));
    }
    let both = |names: &str, factor: f64| format!("{names}\n{}", rows(|_, at, r| format!("{at} {} {r}", factor * r)));
    for names in ["x y z diameter radius", "x y z d r", "x y z outer_diameter r", "x y z size r", "x y z d_eq r"] {
        assert_rows(check(&both(names, 2.0), ""));
        check(&both(names, 3.0), "").fails(2, &["line 2", "sizes disagree", "--columns"]);
        assert_rows(check(&both(names, 3.0), "--columns x,y,z,,r"));
    }
    assert_rows(check(&format!("x y z d r g b\n{}", rows(|_, at, r| format!("{at} {} 1 0 0", 2.0 * r))), ""));
    check(&with_columns("x y z r r2", "0.05"), "").fails(2, &["sizes disagree"]);
    check("x y z r g b\n0 0 0 0.2 0.4 0.6\n", "").fails(2, &["spheres' size", "--radius"]);
    check(&with_columns("x y z sphere_radius", ""), "--radius 0.1").fails(2, &["sizes disagree"]);
}

#[test]
fn columns_of_other_shapes_are_refused_without_the_advice_of_a_radius() {
    for (names, values) in [
        ("r length", "0.3"),
        ("r Half_Length", "0.3"),
        ("r aspect_ratio", "2"),
        ("r a b c", "0.1 0.1 0.2"),
        ("major_radius minor_radius", "0.05"),
        ("scale qw qx qy qz", "1 0 0 0"),
        ("a b c", "0.3 0.3"),
        ("r shape", "cube"),
    ] {
        let content = with_columns(&format!("x y z {names}"), values);
        for options in ["", "--radius 0.1"] {
            let refused = check(&content, options).fails(2, &["not spheres"]);
            assert!(!refused.stderr.split("error: ").last().unwrap().contains("--radius"), "{refused:#?}");
        }
    }
    assert_rows(check(&with_columns("x y z r length aspect", "0 1"), ""));
    assert_rows(check(&with_columns("x y z r length", "0.3"), "--columns x,y,z,r,"));
}

#[test]
fn columns_that_play_no_part_get_a_notice() {
    assert_rows(check(&with_columns("x y z r fx fy fz id", "1 2 3 4"), "")).says(&["columns fx, fy, fz play no part"]);
    assert_eq!(check(&dump("", "x y z radius type ix", "1 0"), "").succeeds().stderr, "");
}

#[test]
fn a_data_file_without_a_style_is_read_only_where_one_style_fits() {
    let data =
        |rows: String| format!("title\n3 atoms\n2 atom types\n0 1 xlo xhi\n0 1 ylo yhi\n0 1 zlo zhi\nAtoms\n{rows}");
    assert_rows(check(&data(rows(|id, at, r| format!("{id} 1 {} 1 {at} 0 0 0", 2.0 * r))), ""));
    let porosity = |run: Run| numbers(&run.succeeds().json()["porosity"]);
    for (middle, cure) in [("1 2 -1", "--radius"), ("1 2 1", "Atoms # sphere"), ("1", "--radius")] {
        let content = data(rows(|id, at, _| format!("{id} {middle} {at}")));
        check(&content, "").fails(2, &[cure]);
        assert_close(&porosity(check(&content, "--radius 0.1")), &[1.0 - 0.004 * PI], 1e-12);
    }
    for middle in ["1 0.5 0", "1 1 0.2 1"] {
        check(&data(rows(|id, at, _| format!("{id} {middle} {at}"))), "--radius 0.1").fails(2, &["--columns"]);
    }
}

#[test]
fn a_small_cell_is_recovered_from_its_rounded_sides_or_asked_for() {
    let check = |sides: [f64; 3], options: &str| {
        let porosity = 1.0 - PI / 6.0 * 8e-18 / sides.iter().product::<f64>();
        let info = format!(
            "N: 1\n Dimensions: {:.6} {:.6} {:.6}\n Theoretical Porosity: {porosity}\nFinal Porosity: 0.95\n",
            sides[0], sides[1], sides[2]
        );
        let record: Vec<u8> = [1e-6, 1e-6, 1e-6, 2e-6_f64].into_iter().flat_map(f64::to_le_bytes).collect();
        Scratch::new().with("p.xyzd", record).with("p.nfo", info).run(&format!("check p.xyzd --json {options}"))
    };
    check([4.4e-6, 4.4e-6, 8.8e-6], "").fails(2, &["p.nfo, line 2", "--length"]);
    for (sides, options) in
        [([3.6e-6; 3], ""), ([4e-6, 4e-6, 8e-6], ""), ([4.4e-6, 4.4e-6, 8.8e-6], "--length 4.4e-6,4.4e-6,8.8e-6")]
    {
        let checked = check(sides, options).succeeds().json();
        assert_close(&[0, 4, 8].map(|entry| numbers(&checked["vectors"])[entry]), &sides, 1e-9);
        assert_close(&numbers(&checked["porosity"]), &[0.95], 1e-9);
    }
}

#[test]
fn bare_columns_are_refused_where_anything_speaks_against_x_y_z_r() {
    let labelled = |labels: [u32; 4]| {
        let centers = ["0.1 0.2 0.3", "0.6 0.2 0.35", "0.1 0.7 0.2", "0.6 0.7 0.45"];
        labels.iter().zip(centers).map(|(label, at)| format!("{label} {at}\n")).collect::<String>()
    };
    for labels in [[0, 1, 2, 3], [3, 1, 4, 2], [17, 5, 120, 8], [1, 1, 2, 1]] {
        check(&labelled(labels), "--length 200").fails(2, &["ids or types", "--columns id,x,y,z"]);
        check(&labelled(labels), "--length 1 --columns id,x,y,z --radius 0.1").succeeds();
    }
    check(&format!("3 1 1 1\n{ROWS}"), "--length 9").fails(2, &["the count of the others"]);
    check("0 0 0 0.5\n1 1 1 0.5\n", "--length 2").succeeds();
    check(ROWS, "--radius 0.1").fails(2, &["--columns"]);
    for title in ["a,b,c,e", "u v w d", "# X0 Y0 Z0 diameter", "# column 4: the diameter\n# seed 7", "# the x y z d"] {
        check(&format!("{title}\n{ROWS}"), "").fails(2, &["line 1", "--columns"]);
    }
    let diameters = rows(|_, center, radius| format!("{center} {}", 2.0 * radius));
    for header in ["# columns: x y z d", "xc yc zc dia", "x_mm y_mm z_mm d_mm", "Centroid_X Centroid_Y Centroid_Z D"] {
        assert_rows(check(&format!("{header}\n{diameters}"), ""));
    }
    let centers = rows(|_, center, _| center.to_owned());
    check(&format!("2 0 0\n1 2 0\n0 0 2\n{centers}"), "--radius 0.1 --length 2").fails(2, &["cell's vectors"]);
}

#[test]
fn plain_xyz_has_a_radius_only_as_the_last_of_five_columns() {
    let file =
        |comment: &str, further: &str| format!("3\n{comment}\n{}", rows(|_, at, r| format!("C {at} {r} {further}")));
    assert_rows(check(&file("spheres", ""), ""));
    check(&file("with velocities", "0 0"), "").fails(2, &["--columns", "--radius"]);
    check(&file("centres and diameters", ""), "").fails(2, &["--columns"]);
}

#[test]
fn an_announced_count_must_be_met() {
    for title in [
        "# N = 4",
        "# 4 spheres",
        "particle count: 4",
        "Number of particles: 4",
        "4",
        "# np1 np2 lx ly lz\n# 2 2 1 1 1",
        "# n_spheres=4, L=1",
    ] {
        check(&format!("{title}\n{ROWS}"), "--length 1").fails(2, &["4 spheres are announced, but 3"]);
    }
    check(&format!("# N = 2\n{ROWS}"), "").fails(2, &["2 spheres are announced, but 3"]);
    assert_rows(check(&format!("# N = 3\n{ROWS}1.1 0.1 0.1 0.15\n"), "--length 1"));
}

#[test]
fn stacked_frames_are_never_merged() {
    let earlier = rows(|id, _, radius| format!("0.{id}5 0.{} 0.9 {radius}", 3 * id));
    let labelled = |text: &str, label: &dyn Fn(usize) -> usize| -> String {
        text.lines().enumerate().map(|(row, line)| format!("{} {line}\n", label(row))).collect()
    };
    let assert_last = |run: Run| {
        let gap = |run: Run| run.json()["smallest_gap"].clone();
        assert_eq!(gap(assert_rows(run)), gap(check(ROWS, "")));
    };
    for content in [
        format!("# t = 0\n{earlier}# t = 0.5\n{ROWS}"),
        format!("x y z r\n{earlier}x y z r\n{ROWS}"),
        format!("3\n2 2 2\n{earlier}3\n1 1 1\n{ROWS}"),
        format!("Step 1\n{earlier}\nStep 2\n{ROWS}"),
        format!("id x y z r\n{}{}", labelled(&earlier, &|row| row), labelled(ROWS, &|row| 2 - row)),
        format!("time x y z r\n{}{}", labelled(&earlier, &|_| 0), labelled(ROWS, &|_| 5)),
    ] {
        assert_last(check(&content, "").says(&["2 frames"]));
        check(&content, "--frame 3").fails(2, &["last whole frame is 2"]);
    }
    for content in [format!("{earlier}\n\n{ROWS}"), format!("# frame 1\n0.5 0.5 0.5 0.1\n# frame 2\n{ROWS}")] {
        check(&content, "").fails(2, &["2 blocks", "--frame"]);
        assert_last(check(&content, "--frame 2"));
    }
    assert_rows(check(&ROWS.replacen('\n', "\n\n# the others\n", 1), ""));
    assert_rows(check(&format!("id x y z r\n{}0 1.1 0.1 0.1 0.15\n", labelled(ROWS, &|row| row)), "--length 1"));
}

#[test]
fn clumps_are_their_spheres_without_their_centres() {
    let clump = "2 2 2 0 ID\n1.7 2 2 0.5 ID\n2 2 2 0.5 ID\n2.3 2 2 0.5 ID\n1 1 1 0.5 NONE\n";
    for (name, none) in [("mol", "0"), ("id_multisphere", "-1"), ("clumpId", "-1"), ("body", "-1")] {
        let rows = clump.replace("ID", "3").replace("NONE", none);
        let checked =
            check(&format!("x y z radius {name}\n{rows}"), "--length 4").succeeds().says(&["1 centres"]).json();
        let volume = PI * (1.0 / 3.0 + 2.0 * 0.3 * (0.25 - 0.09 / 12.0));
        assert_close(&numbers(&checked["porosity"]), &[1.0 - volume / 64.0], 1e-9);
    }
    assert!(!assert_rows(check(&with_columns("x y z r mol", "1"), "")).stderr.contains("clump"));
}

#[test]
fn discs_are_refused_unless_they_are_meant_as_a_layer() {
    let grid = |row: fn(u32, u32) -> String| (0..16).map(|index| row(index % 4, index / 4) + "\n").collect::<String>();
    let data = "title\n16 atoms\n0 4 xlo xhi\n0 4 ylo yhi\n-0.5 0.5 zlo zhi\nAtoms # sphere\n";
    let layers = [
        format!("{data}{}", grid(|x, y| format!("{} 1 0.8 1 {x} {y} 0", 1 + x + 4 * y))),
        format!("# L = 4\nx,y,z,r\n{}", grid(|x, z| format!("{x},0,{z},0.4"))),
    ];
    for content in &layers {
        check(content, "").fails(2, &["discs", "--no-bed"]);
        check(content, "--no-bed").succeeds();
        let in_case = |size: &str| {
            let case = format!("[cell]\nperiodic = \"xyz\"\n{size}\n[[packing]]\nfile = \"p\"");
            Scratch::new().with("p", content).with("c.toml", case).run("check c.toml")
        };
        in_case("").fails(2, &["discs", "[cell]"]);
        in_case("length = 4").succeeds();
    }
    for content in [
        "x,y,r\n0.1,0.2,0.1\n",
        "# 2D run\n0.1 0.2 0.1\n",
        "id x y radius\n1 0.1 0.2 0.1\n",
        "2\n1\n0.2\n1 0\n0 1\n0.5 0.5\n",
    ] {
        check(content, "").fails(2, &["discs"]);
    }
    check("x y z r\n0 0 0 1\n3 0 0 1\n0 3 0 1\n", "--length 20").succeeds();
}

#[test]
fn a_lees_edwards_offset_tilts_the_cell_or_is_asked_for() {
    let vectors = |run: Run| run.succeeds().json()["vectors"].clone();
    for title in ["# np1 np2 vf lx ly lz vf1 vf2 disp\n# 2 1 0.1 2 3 4 0 0 0.5", "# L = 2 3 4\n# shear disp : 0.5"] {
        assert_eq!(vectors(check(&format!("{title}\n{ROWS}"), "")), json!([[2., 0., 0.], [0., 3., 0.], [0.5, 0., 4.]]));
    }
    for title in [
        "# Lx 2 Ly 2 Lz 2 xy 0.5",
        "# L = 2, Lees-Edwards offset = 0.5",
        "# shear strain 0.25",
        "# np 3\n# VF 0.1\n# Lx 2\n# Ly 2\n# Lz 2\n# 0.25 0.5 1 0 0.25",
    ] {
        let content = format!("{title}\n{ROWS}");
        for options in ["", "--length 2"] {
            check(&content, options).fails(2, &["shears the cell", "--vectors"]);
        }
        assert_eq!(vectors(check(&content, "--vectors 2,0,0,0.5,2,0,0,0,2"))[1][0], 0.5);
    }
    check(&format!("# L = 2, offset = 0.5\n{ROWS}"), "").fails(2, &["seems to give the cell"]);
    assert_rows(check(&format!("# L = 1, shear rate = 3, shear strain = 0\n{ROWS}"), ""));
}

#[test]
fn equal_spheres_have_their_diameter_in_the_header() {
    let centers = rows(|_, center, _| center.to_owned());
    for header in ["3 HS mono\n3 1\n3\n0.2\nCELL\nT T T", "3\n3\n0.2\nCELL", "3\n3\n0.2\nCELL\nT T T"] {
        let content = format!("{}\n{centers}", header.replace("CELL", "2 0 0\n1 2 0\n0 0 2"));
        let checked = check(&content, "").succeeds().json();
        assert_eq!(checked["vectors"][1], json!([1., 2., 0.]));
        assert_close(&numbers(&checked["porosity"]), &[1.0 - PI / 2000.0], 1e-12);
    }
}

#[test]
fn vtk_files_of_every_encoding_give_their_points() {
    let files: Vec<_> = fs::read_dir(project("tests/data/vtk")).unwrap().map(|file| file.unwrap().path()).collect();
    assert_eq!(files.len(), 12);
    for file in files {
        let checked = Run::of(Scratch::new().command("check --length 1 --json").arg(&file)).succeeds().json();
        assert_close(&numbers(&checked["porosity"]), &[1.0 - 4.0 / 3.0 * PI * 0.004375], 1e-7);
        assert_close(&numbers(&checked["smallest_gap"]), &[0.5_f64.sqrt() - 0.25], 1e-6);
    }
    let file = |cells: &str, name: &str| {
        let points = rows(|_, center, _| center.to_owned());
        format!("# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 3 double\n{points}{cells}")
            + &format!("POINT_DATA 3\nSCALARS {name} double\nLOOKUP_TABLE default\n0.15 0.2 0.1\n")
    };
    check(&file("", "size"), "").fails(2, &["x, y, z, size", "--columns"]);
    assert_rows(check(&file("", "size"), "--columns x,y,z,r"));
    check(&file("POLYGONS 1 4\n3 0 1 2\n", "radius"), "").fails(2, &["a mesh"]);
    check(&file("", "radius").replace("0.2 0.1\n", "0.2\n"), "").fails(2, &["cannot be read as VTK"]);
}

#[test]
fn an_unknown_format_is_refused_with_the_known_ones() {
    for content in [
        "{\"spheres\": [\n[0.1, 0.2, 0.3, 0.1],\n[0.6, 0.2, 0.3, 0.1]\n]}\n",
        "<?xml version=\"1.0\"?>\n<hoomd_xml>\n<position>\n0 0 0\n1 1 1\n</position>\n</hoomd_xml>\n",
        "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nend_header\n0.5 0.5 0.5 0.1\n",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n",
        "solid s\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nendloop\n",
        "water\n2\n1SOL OW 1 0.1 0.2 0.3\n1SOL HW 2 0.2 0.2 0.3\n1.0 1.0 1.0\n",
        "ball create radius 0.1\n",
        "\u{89}HDF\r\n\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0",
    ] {
        for options in ["", "--columns id,x,y,z --radius 0.1"] {
            let refused = check(content, options).fails(2, &["no known format", "LAMMPS", "VTK"]);
            assert!(!refused.stderr.contains("--"), "{refused:#?}");
        }
    }
}

#[test]
fn a_spreadsheets_units_and_empty_columns_change_nothing() {
    let cells = ROWS.replace(' ', ",");
    let spaced = cells.lines().map(|row| format!(",{}\n", row.replacen(',', ",,", 2))).collect::<String>();
    for content in [
        format!("x,y,z,r\nmm,mm,mm,mm\n{cells}"),
        format!("# x y z r\n# [m] [m] [m] [m]\n{ROWS}"),
        format!(",x,,y,,z,r\n,(µm),,(µm),,(um),(um)\n{spaced}"),
        format!("# x y z r\n{spaced}"),
        spaced.clone(),
    ] {
        assert_rows(check(&content, ""));
    }
    assert_rows(check(&spaced, "--columns x,y,z,r"));
    check(&format!("x,y,z,r\nm,m,m,mm\n{cells}"), "").fails(2, &["one unit"]);
    check(&format!("# length = 1 cm\nx,y,z,r\nmm,mm,mm,mm\n{cells}"), "").fails(2, &["line 1", "one unit"]);
    check(&format!("x,y,z,r\nn/a,n/a,n/a,n/a\n{cells}"), "").fails(2, &["line 2", "n/a"]);
}

#[test]
fn a_cases_names_take_any_letter_case() {
    let check = |case: &str| Scratch::new().with("c.toml", case).run("check c.toml --json");
    let case = "[cell]\nperiodic = \"xy\"\n[wall]\nshape = \"slab\"\nheight = 1\n\
                [[body]]\nshape = \"sphere\"\ncenter = [0, 0, 0.5]\nradius = 0.2\nmotion = \"free\"";
    let capitals = case.replace("xy", "XY").replace("slab", "SLAB").replace("sphere", "Sphere").replace("free", "Free");
    assert_eq!(check(&capitals).succeeds().json(), check(case).succeeds().json());
    check(&case.replace("sphere", "Ball")).fails(2, &["line 7", "ball", "spheroid"]);
}
