import json
import pickle
import typing
import warnings

import numpy as np
import pytest

import peristokes as ps
from support import ROOT, command, sphere_in_stream, swimmer

ARRAY = {"centers": [[0.5, 0.5, 0.5]], "radii": 0.3, "cell": 1}


def results():
    simulation = ps.simulate(swimmer())
    state = list(simulation)[-1]
    flow = ps.solve(sphere_in_stream() | {"probes": {"points": np.linspace(2, 3, 300).reshape(-1, 3)}})
    return [
        ps.read_packing(ROOT / "examples" / "spheres-20.csv"),
        ps.permeability(**ARRAY),
        ps.viscosity(**ARRAY),
        ps.precompute(order=4),
        ps.SumPlan(np.eye(3) / 2, cell=1, tolerance=1e-2).evaluate_fields(np.eye(3)),
        *(flow, flow.bodies, flow.probes),
        *(state, state.bodies, simulation.result, simulation.result.bodies),
    ]


def test_results_have_their_declared_attributes_survive_a_pickle_and_print_briefly():
    for result in results():
        restored = pickle.loads(pickle.dumps(result))
        assert repr(restored) == repr(result) and repr(result).startswith(type(result).__name__)
        assert len(repr(result)) < 300
        for name in typing.get_type_hints(type(result)):
            if not name.startswith("_"):
                assert repr(getattr(restored, name)) == repr(getattr(result, name))


def test_a_missed_tolerance_is_a_warning_at_the_callers_line():
    with pytest.warns(ps.ToleranceWarning, match="order 4 is too low") as caught:
        k = ps.permeability(**ARRAY, tolerance=1e-7, order=4)
    assert not k.converged and k.error_estimate > 1e-7
    assert {warning.filename for warning in caught} == {__file__}


def test_a_notice_is_a_warning_that_may_be_made_an_error():
    with pytest.warns(ps.Notice, match="periodic copies"):
        assert ps.permeability([[0, 0, 0], [1, 0, 0]], 0.3, 1).bodies == 1
    with warnings.catch_warnings(), pytest.raises(ps.Notice, match="taking its length as 1"):
        warnings.simplefilter("error")
        ps.permeability([[0, 0, 0]], 0.3)


def test_precompute_builds_what_a_case_or_a_packing_may_need(tmp_path):
    file = ROOT / "examples" / "spheres-20.csv"
    built = ps.precompute(file, tolerance=1e-2)
    listed = json.loads(command("check", file, "--tolerance", 1e-2, "--json").stdout)["operator_sets"]
    assert [each.order for each in built] == [each["order"] for each in listed] and len(built) > 1
    assert ps.precompute(ps.read_packing(file), order=built[0].order)[0].hash == built[0].hash

    (only,) = ps.precompute(swimmer(), order=9, store=tmp_path)
    assert ps.solve(swimmer() | {"time": None}, store=tmp_path, no_build=True).operators.hash == only.hash


def test_the_stores_are_the_commands(tmp_path, monkeypatch):
    with pytest.raises(RuntimeError, match="precompute"):
        ps.permeability(**ARRAY, store=tmp_path / "ours", order=5, no_build=True)
    ours = ps.precompute(order=5, store=tmp_path / "ours")
    assert ours.hash[:12] in command("store", "list", "--store", tmp_path / "ours").stdout

    built = command("precompute", "--periodic", "xyz", "--order", 6, "--store", tmp_path / "theirs", "--json")
    theirs = json.loads(built.stdout)["operators"][0]["hash"]
    both = [tmp_path / "ours", str(tmp_path / "theirs")]
    assert ps.permeability(**ARRAY, store=both, operators=theirs[:10], no_build=True).operators.hash == theirs
    monkeypatch.setenv("PERISTOKES_STORE", str(tmp_path / "ours"))
    assert ps.mobility(**ARRAY, tolerance=1e-2, order=5, no_build=True).operators.hash == ours.hash


def test_threads_are_each_calls_own():
    assert [ps.permeability(**ARRAY, threads=count).threads for count in (3, 1)] == [3, 1]


def test_the_command_has_its_name_version_and_exit_status():
    assert command("--version").stdout == f"peristokes {ps.__version__}\n"
    refused = command("permeability")
    assert refused.returncode == 2 and "Usage: peristokes permeability" in refused.stderr
