import copy
import json
import pickle

import numpy as np
import pytest

import peristokes as ps
from support import DATA, assert_close, case_as_dict, command, sphere, sphere_in_stream


@pytest.mark.parametrize("name", ["suspension-5", "sedimentation", "slab", "pipe"])
def test_a_kept_density_gives_the_reference_velocities(name):
    want = json.loads((DATA / "cases" / f"{name}.json").read_text())
    case = case_as_dict(f"cases/{name}.toml")
    points = case.pop("probes")["points"]
    flow = ps.solve(case, tolerance=1e-5)
    assert_close(flow.bodies.force, [body["force"] for body in want["bodies"]], 1e-5)
    assert flow.probes.velocity.shape == (0, 3)
    # Points that are no probes are not held to the tolerance.
    assert_close(flow.velocity_at(points), [probe["velocity"] for probe in want["probes"]], 1e-4)


def test_a_file_gives_the_reference_probes():
    want = json.loads((DATA / "cases" / "suspension-5.json").read_text())
    flow = ps.solve(DATA / "cases" / "suspension-5.toml", tolerance=1e-4)
    assert_close(flow.flow_rate, want["flow_rate"], 1e-4)
    assert_close(flow.probes.velocity, [probe["velocity"] for probe in want["probes"]], 1e-4)
    assert_close(flow.pressure_at(flow.probes.position), flow.probes.pressure, 1e-4)
    assert len(flow.bodies) == 5 and [list(body.force) for body in flow.bodies] == flow.bodies.force.tolist()


def stokes_velocity(points):
    r = np.linalg.norm(points, axis=-1, keepdims=True)
    return (1 - 0.75 / r - 0.25 / r**3) * [1, 0, 0] - 0.75 * (1 / r**3 - 1 / r**5) * points[..., :1] * points


def test_the_fields_around_a_sphere_are_stokess(capfd):
    flow = ps.solve(sphere_in_stream() | {"viscosity": 3}, progress=True)
    assert "iterations" in capfd.readouterr().err
    points = np.random.default_rng(1).uniform(0.6, 3, (4, 5, 3))
    assert_close(flow.velocity_at(points), stokes_velocity(points), 1e-6)
    assert_close(flow.pressure_at(points), -1.5 * 3 * points[..., 0] / np.linalg.norm(points, axis=-1) ** 3, 1e-6)
    slopes = [(stokes_velocity(points + step) - stokes_velocity(points - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert_close(flow.velocity_gradient_at(points), np.stack(slopes, axis=-1), 1e-6)
    assert "iterations" not in capfd.readouterr().err


def test_points_outside_the_fluid_get_nan():
    flow = ps.solve(sphere_in_stream() | {"probes": {"points": [[0, 0, 0.5]]}})
    assert flow.probes.in_fluid.tolist() == [False]
    assert flow.probes.velocity.shape == (1, 3) and np.isnan(flow.probes.velocity).all()
    assert np.isnan(flow.velocity_at([0, 0, 0.5])).all() and np.isnan(flow.pressure_at([0, 0, 0.5]))
    assert flow.velocity_at([]).shape == (0, 3) and flow.pressure_at(np.empty((2, 0, 3))).shape == (2, 0)


def test_a_flow_writes_the_commands_files(tmp_path):
    case = DATA / "gaps" / "pair.toml"
    assert command("solve", case, "--tolerance", 1e-3, "--out", tmp_path / "command").returncode == 0
    flow = ps.solve(case, tolerance=1e-3, out=tmp_path / "at-once")
    flow.write(tmp_path / "later")
    for folder in "at-once", "later":
        assert json.loads((tmp_path / folder / "result.json").read_text()) == flow.to_dict()
        for name in "bodies.csv", "surfaces.vtu", "velocity.vti", "flow.png":
            assert (tmp_path / folder / name).read_bytes() == (tmp_path / "command" / name).read_bytes()
    flow.write(tmp_path / "coarse", grid=(2, 3, 4))
    assert b'WholeExtent="0 1 0 2 0 3"' in (tmp_path / "coarse" / "velocity.vti").read_bytes()


def test_a_pickled_flow_solves_again_for_new_points_and_a_copy_does_not():
    flow = ps.solve(sphere_in_stream())
    assert_close(copy.deepcopy(flow).velocity_at([2, 1, 0]), flow.velocity_at([2, 1, 0]), 0)
    restored = pickle.loads(pickle.dumps(flow))
    assert_close(restored.bodies.force, flow.bodies.force, 0)
    with pytest.warns(ps.Notice, match="again"):
        assert_close(restored.velocity_at([2, 1, 0]), flow.velocity_at([2, 1, 0]), 1e-12)
    assert restored.pressure_at([2, 0, 0]) == pytest.approx(-0.375)


def test_a_pickled_flow_refuses_a_changed_file(tmp_path):
    text = '[cell]\nperiodic = "none"\n[flow]\nvelocity = [1, 0, 0]\n'
    (tmp_path / "case.toml").write_text(text)
    restored = pickle.loads(pickle.dumps(ps.solve(tmp_path / "case.toml")))
    (tmp_path / "case.toml").write_text(text.replace("1", "2"))
    with pytest.warns(ps.Notice), pytest.raises(ValueError, match="changed"):
        restored.velocity_at([0, 0, 0])


def test_a_dict_takes_arrays_paths_and_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = 'ä "far" one\U0001f600.csv'
    (tmp_path / name).write_text("x,y,z,r\n1e4,0,0,2\n")
    case = sphere_in_stream() | {
        "viscosity": np.float32(0.5),
        "wall": None,
        "body": (sphere(np.zeros(3, dtype=int), np.array(1.0), slip=None),),
        "packing": [{"file": (tmp_path / name).relative_to(tmp_path), "allow_overlaps": np.True_}],
    }
    assert_close(ps.solve(case, tolerance=1e-3).bodies.force[:, 0], [3 * np.pi, 6 * np.pi], 1e-3)


def test_a_flow_replaces_neither_its_input_nor_a_users_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spheres = "x,y,z,r\n5,0,0,1\n"
    (tmp_path / "bodies.csv").write_text(spheres)
    flow = ps.solve(sphere_in_stream() | {"packing": [{"file": "bodies.csv"}]}, tolerance=1e-2)
    assert (flow.version, flow.tolerance, flow.input.name) == (ps.__version__, 1e-2, None)
    assert list(flow.input.files) == ["bodies.csv"]

    (tmp_path / "run").mkdir()
    monkeypatch.chdir(tmp_path / "run")
    with pytest.raises(ValueError, match="would replace the input"):
        flow.write("..")
    (tmp_path / "run" / "flow.png").write_text("mine")
    with pytest.raises(ValueError, match="in the way"):
        flow.write(".")
    assert [(tmp_path / name).read_text() for name in ("bodies.csv", "run/flow.png")] == [spheres, "mine"]


def test_what_plays_no_part_gets_a_notice():
    with pytest.warns(ps.Notice, match=r"case\['time'\]: \[time\] plays no part in `solve`"):
        ps.solve(sphere_in_stream() | {"time": {"end": 1}, "output": {"grid": [2, 2, 2]}}, tolerance=1e-2)
    with pytest.warns(ps.Notice, match=r"\[flow\] plays no part in `mobility`"):
        ps.mobility(sphere_in_stream())
    with pytest.warns(ps.Notice, match="the grid plays no part"):
        ps.permeability([[0, 0, 0]], 0.3, 1, grid=(2, 2, 2))
    with pytest.warns(ps.Notice, match="cell plays no part"):
        ps.mobility([[0, 0, 0]], 0.3, periodic="none", cell=2)


def test_a_pressure_that_misses_the_tolerance_is_nan():
    spheres = [{"shape": "sphere", "center": [x, 0, 0], "radius": 1} for x in (-1, 1)]
    flow = ps.solve({"cell": {"periodic": "none"}, "flow": {"velocity": [0, 1, 0]}, "body": spheres}, tolerance=1e-3)
    with pytest.warns(ps.SolverWarning, match="1 of the points"):
        pressures = flow.pressure_at([[0, 0.03, 0], [0, 2, 0], [1e20, 0, 0]])
    assert np.isnan(pressures[0])
    np.testing.assert_allclose(pressures[1:], [-0.370890, 0], atol=4e-4)
