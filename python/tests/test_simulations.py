import numpy as np
import pytest

import peristokes as ps
from support import assert_close, sphere, swimmer


def test_there_is_a_state_for_each_output_and_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulation = ps.simulate(swimmer())
    states = list(simulation)
    assert [state.time for state in states] == [0, 0.25, 0.5, 0.75, 1]
    assert_close(
        np.array([state.bodies.center[0] for state in states]), np.outer(np.linspace(0, 1, 5), [0, 0, 1]), 1e-4
    )
    assert_close(states[2].bodies.velocity, [[0, 0, 1]], 1e-4)
    assert simulation.result.converged and simulation.result.steps == states[-1].steps
    assert list(simulation) == [] and not list(tmp_path.iterdir())


def test_a_run_that_was_left_goes_no_further_and_can_be_resumed(tmp_path):
    for state in ps.simulate(swimmer(), out=tmp_path):
        if state.time == 0.5:
            break
    with pytest.raises(ValueError, match="earlier run"):
        next(ps.simulate(swimmer(), out=tmp_path))
    assert [state.time for state in ps.simulate(swimmer(), out=tmp_path, resume=True)] == [0.75, 1]
    assert np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1)[:, 0].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert len(list(ps.simulate(swimmer(), out=tmp_path, overwrite=True))) == 5


def test_other_calls_work_between_the_states():
    for first, second in zip(ps.simulate(swimmer(), threads=1), ps.simulate(swimmer(), threads=1), strict=True):
        body = sphere(first.bodies.center[0], velocity=[0, 0, 1])
        flow = ps.solve(swimmer() | {"body": [body], "time": None}, threads=1)
        assert second.time == first.time and flow.bodies.force[0, 2] == pytest.approx(-6 * np.pi, rel=1e-4)


def test_bodies_that_meet_end_the_run_with_a_warning():
    bodies = [sphere([-1.5, 0, 0], velocity=[1, 0, 0]), sphere([1.5, 0, 0], velocity=[-1, 0, 0])]
    simulation = ps.simulate(swimmer() | {"body": bodies, "time": {"end": 1, "output_interval": 0.2}})
    with pytest.warns(ps.ToleranceWarning, match="met"):
        assert [state.time for state in simulation] == [0, 0.2, 0.4]
    assert not simulation.result.converged and simulation.result.time == pytest.approx(0.5, abs=1e-2)


def test_a_bad_case_is_refused_before_the_first_state():
    with pytest.raises(ValueError, match=r"\[time\]"):
        ps.simulate(swimmer() | {"time": None})


def test_a_sheared_cell_is_carried_along_and_has_a_stress():
    """A dilute sphere moves with the flow, turns at half its rate, and has Einstein's viscosity."""
    case = {
        "cell": {"periodic": "xyz", "length": 1},
        "flow": {"velocity_gradient": [[0, 2, 0], [0, 0, 0], [0, 0, 0]]},
        "body": [sphere([0, 0.25, 0], 0.05, motion="free")],
        "time": {"end": 0.05},
    }
    simulation = ps.simulate(case, tolerance=1e-3)
    *_, last = simulation
    assert_close(last.vectors, [[1, 0, 0], [0.1, 1, 0], [0, 0, 1]], 1e-12)
    assert_close(simulation.result.final_vectors, last.vectors, 0)
    assert_close(simulation.result.vectors, np.eye(3), 0)
    assert_close(last.bodies.center, [[0.025, 0.25, 0]], 1e-3)
    assert_close(last.bodies.angular_velocity, [[0, 0, -1]], 1e-3)
    for viscosity in last.stress[0, 1] / 2, last.relative_viscosity, simulation.result.relative_viscosity:
        assert viscosity - 1 == pytest.approx(2.5 * 4 / 3 * np.pi * 0.05**3, rel=1e-2)
