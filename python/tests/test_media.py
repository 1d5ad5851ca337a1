import dataclasses
import json
import math

import numpy as np
import pytest

import peristokes as ps
from support import DATA, ROOT, assert_close, assert_meets, command, expected


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ovito.dump.gz", {}),
        ("hoomd.gsd", {}),
        ("tilted.dump", {}),
        ("yade-box.txt", {}),
        ("bounds-then-rows.txt", {}),
        ("no-radius.dump", {"radius": 0.18}),
        ("cut-last-frame.dump", {"frame": 1}),
        ("id-x-y-z-r.txt", {"cell": 1, "columns": "id,x,y,z,r"}),
        ("id-x-y-z.txt", {"cell": [10, 10, 10], "columns": ["id", "x", "y", "z"], "radius": 1.8}),
    ],
)
@pytest.mark.filterwarnings("ignore::peristokes.Notice")
def test_a_file_gives_its_known_contents(name, options):
    want = expected("files", name)["result"]
    packing = ps.read_packing(DATA / "files" / name, **options)
    assert packing.centers.shape == (want["bodies"], 3)
    assert_close(packing.cell, want["vectors"], 1e-4)
    assert_close(1 - 4 / 3 * math.pi * np.sum(packing.radii**3) / np.linalg.det(packing.cell), want["porosity"], 1e-4)


@pytest.mark.parametrize(
    ("folder", "name", "tolerance"), [("contact", "jammed-8.xyz", 1e-3), ("cell-packings", "bcc-touching.xyz", 1e-4)]
)
@pytest.mark.filterwarnings("ignore::peristokes.Notice")
def test_arrays_give_the_reference_permeability(folder, name, tolerance):
    packing = ps.read_packing(DATA / folder / name)
    k = ps.permeability(packing.centers, packing.radii, cell=packing.cell, tolerance=tolerance)
    assert k.converged and 0 < k.error_estimate <= tolerance
    assert_meets(k.permeability, expected(folder, name), "permeability")
    assert_meets(k.porosity, expected(folder, name), "porosity")


def test_arrays_a_packing_and_a_path_give_what_the_command_does():
    path = ROOT / "examples" / "spheres-20.csv"
    want = json.loads(command("permeability", path, "--json").stdout)
    packing = ps.read_packing(path)
    for k in ps.permeability(path), ps.permeability(packing), ps.permeability(packing.centers, packing.radii, 1):
        got = k.to_dict()
        assert got.keys() == want.keys() and all(hasattr(k, key) for key in want)
        assert got["iterations"] == want["iterations"] and k.operators.hash == want["operators"]["hash"]
        assert_close(k.permeability, want["permeability"], 1e-12)


def test_a_slab_has_a_conductance_and_no_permeability_across():
    k = ps.permeability({"cell": {"periodic": "xy", "length": 2}, "wall": {"shape": "slab", "height": 0.5}})
    assert k.conductance == pytest.approx(2 * 0.5**3 / 12, rel=1e-3)
    assert_close(k.permeability[:2, :2], np.eye(2) * 0.5**2 / 12, 1e-3)
    assert np.isnan(k.permeability[2]).all() and np.isnan(k.permeability[:, 2]).all()


def test_a_bed_gives_the_permeability_of_its_inner_region(tmp_path):
    """The bed is a piece of a cubic array at volume fraction 0.125, whose drag is 4.292."""
    radius, centers = 0.310175, np.mgrid[:10, :10, :10].reshape(3, -1).T + 0.5
    rows = "".join(f"{i} {x} {y} {z} {radius}\n" for i, (x, y, z) in enumerate(centers, 1))
    head = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n1000\nITEM: BOX BOUNDS pp pp ff\n0 10\n0 10\n0 30\n"
    (tmp_path / "bed.dump").write_text(f"{head}ITEM: ATOMS id x y z radius\n{rows}")
    with pytest.warns(ps.Notice, match="not periodic.*bed=True"):
        packing = ps.read_packing(tmp_path / "bed.dump")
    assert packing.periodic == (True, True, False) and len(packing.radii) == 1000

    with pytest.warns(ps.Notice, match="inner region"):
        whole = ps.permeability(packing, tolerance=0.03)
    with pytest.warns(ps.Notice, match="inner region"):
        of_arrays = ps.permeability(centers, radius, bed=True, tolerance=0.03)
    for k in whole, of_arrays:
        assert k.region.shape == (2, 3) and k.bodies == 1000
        assert_close(k.permeability, np.eye(3) / (6 * math.pi * radius * 4.292), 0.03)
    assert whole.bed.solved > of_arrays.bed.solved


def test_a_pile_is_solved_only_with_a_word_on_beds():
    centers, file = np.mgrid[:2, :2, :2].reshape(3, -1).T + 0.5, ROOT / "tests" / "data" / "misread" / "pile.csv"
    with pytest.warns(ps.SolverWarning, match="looks poured"):
        packing = ps.read_packing(file)
    for medium in (centers, 0.5, [2, 2, 6]), (file,), (packing,):
        with pytest.raises(ValueError, match="bed=True.*bed=False"):
            ps.permeability(*medium)
    with pytest.raises(ValueError, match="bed=False"):
        ps.viscosity(centers, 0.45, [2, 2, 6])

    of_arrays = ps.permeability(centers, 0.5, [2, 2, 6], bed=False, tolerance=1e-2)
    of_packing = ps.permeability(ps.read_packing(file, bed=False), tolerance=1e-2)
    assert of_arrays.porosity == of_packing.porosity == pytest.approx(1 - math.pi / 18)
    assert ps.viscosity(centers, 0.3, [2, 2, 6], bed=False, tolerance=1e-2).relative_viscosity > 1


def test_a_changed_packing_is_checked_like_arrays():
    packing = ps.read_packing(ROOT / "examples" / "spheres-20.csv")
    with pytest.raises(ValueError, match="radii"):
        ps.permeability(dataclasses.replace(packing, radii=packing.radii[1:]))


def test_out_gets_the_commands_files(tmp_path):
    slab = {"cell": {"periodic": "xy", "length": 1}, "wall": {"shape": "slab", "height": 1}}
    k = ps.permeability(slab, out=tmp_path / "run", grid=np.array([4, 5, 6]))
    assert json.loads((tmp_path / "run" / "result.json").read_text()) == k.to_dict()
    assert b'WholeExtent="0 3 0 4 0 5"' in (tmp_path / "run" / "velocity.vti").read_bytes()


def test_a_cubic_suspension_has_the_reference_viscosity():
    """By Galerkin harmonics over Ewald sums, at volume fraction 0.3."""
    found = ps.viscosity([[0.1, 0.2, 0.3]], 2 * (0.3 / (4 / 3 * math.pi)) ** (1 / 3), cell=2.0, tolerance=1e-5)
    assert found.relative_viscosity == pytest.approx(2.508989861, rel=1e-5)
    assert found.viscosity_tensor.shape == (5, 5)
    assert_close(found.viscosity_tensor[:3, :3], 1.817828141 * np.eye(3), 2e-5)


def test_sealed_pores_give_zero_without_a_solve() -> None:
    with pytest.warns(ps.Notice, match="sealed|overlap"):
        k = ps.permeability([[0.1, 0.2, 0.3]], 0.73, cell=1, allow_overlaps=True, no_build=True)
    assert not k.permeability.any() and np.array_equal(k.closed_directions, np.eye(3))
    assert k.converged and k.operators is None
