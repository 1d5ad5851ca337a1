import re

import numpy as np
import pytest

import peristokes as ps
from support import DATA, assert_close, command, sphere, sphere_in_stream, swimmer

CENTERS = np.array([[0.0, 1, 2], [4, 5, 3], [2, 6, 7]])


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "form",
    [
        lambda array: array.tolist(),
        lambda array: tuple(map(tuple, array.astype(int).tolist())),
        lambda array: array.astype(np.uint8),
        lambda array: array.astype(np.float32),
        lambda array: array.astype(">f8"),
        lambda array: array.astype(object),
        lambda array: np.repeat(array[::-1], 2, axis=1)[::-1, ::2],
        np.asfortranarray,
        np.ma.array,
        unaligned,
    ],
)
def test_any_array_like_gives_the_same(form):
    options = {"tolerance": 1e-2, "threads": 1}
    want = ps.permeability(CENTERS, [1.0] * 3, cell=8.0, **options).permeability
    assert_close(ps.permeability(form(CENTERS), 1, cell=form(8 * np.eye(3)), **options).permeability, want, 0)
    want = ps.SumPlan(CENTERS, cell=8.0, **options).evaluate(CENTERS, (CENTERS, CENTERS))
    given = form(CENTERS)
    assert_close(ps.SumPlan(given, given, cell=[8, 8, 8], **options).evaluate(given, (given, given)), want, 0)


def plan():
    return ps.SumPlan(CENTERS, periodic="none", tolerance=1e-2)


def with_body(**keys):
    return sphere_in_stream() | {"body": [sphere([9, 9, 9]), sphere() | keys]}


def endless_list():
    values = []
    values.append(values)
    return values


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("centers must have the shape (n, 3), but has (3, 2)", lambda: ps.permeability(CENTERS[:, :2], 1, 8)),
        ("centers[0, 1] is nan", lambda: ps.permeability([[0, np.nan, 0]], 1, 8)),
        ("centers must be real", lambda: ps.viscosity([[0, 0, 0], [1, 1]], 1, 8)),
        ("centers must be real", lambda: ps.mobility(CENTERS * 1j, 1)),
        ("centers must be real", lambda: ps.permeability(None, 1, 8)),
        ("centers must be real", lambda: ps.permeability([["0", "0", "0"]], 1, 8)),
        ("centers must be real", lambda: ps.permeability([[10**400, 0, 0]], 1, 8)),
        ("centers must be real", lambda: ps.permeability(np.ma.masked_equal(CENTERS, 1), 1, 8)),
        ("`shrink` must be above 0 and at most 1", lambda: ps.viscosity(CENTERS, 1, 8, shrink=0)),
        ("shrink must be one number", lambda: ps.viscosity(CENTERS, 1, 8, shrink=[0.5, 0.5])),
        ("centers is empty", lambda: ps.permeability([], [], 8)),
        ("centers gives no cell", lambda: ps.permeability(CENTERS, 1)),
        ("centers, rows 0 and 1", lambda: ps.viscosity([[0, 0, 0], [1, 0, 0]], 1, 8)),
        ("body 0 overlaps body 1", lambda: ps.mobility([[0, 0, 0], [1, 0, 0]], 1, cell=8)),
        ("radii is missing", lambda: ps.permeability(CENTERS)),
        ("radii must be one number or have the shape (3,)", lambda: ps.permeability(CENTERS, [1, 1], 8)),
        ("radii[2] is -1", lambda: ps.permeability(CENTERS, [1, 1, -1], 8)),
        ("radii must be finite", lambda: ps.mobility(CENTERS, np.inf)),
        ("radii goes with", lambda: ps.permeability("bed.dump", 1)),
        ("cell must be one length", lambda: ps.permeability(CENTERS, 1, [8, 8])),
        ("cell must be one length", lambda: ps.SumPlan(CENTERS, periodic="xy", cell=np.eye(3))),
        ("cell must be finite", lambda: ps.precompute(cell=np.nan)),
        ("cell: the cell is flat", lambda: ps.permeability(CENTERS, 1, np.ones((3, 3)))),
        ("cell: the cell's length", lambda: ps.mobility(CENTERS, 1, cell=-8)),
        ("cell: its length", lambda: ps.permeability(CENTERS, 1, 1e200)),
        ("periodic must be one of", lambda: ps.SumPlan(CENTERS, periodic="z")),
        ("periodic must be one of", lambda: ps.precompute("z")),
        ("neither periodic nor cell", lambda: ps.SumPlan(CENTERS)),
        ("neither periodic nor cell", lambda: ps.mobility([0, 0, 0], 0.1)),
        ("[cell] gives no size", lambda: ps.solve({"cell": {"periodic": "xyz"}, "body": [sphere([9, 9, 9])]})),
        ("tolerance must be", lambda: ps.permeability(CENTERS, 1, 8, tolerance=0)),
        ("tolerance must be", lambda: ps.SumPlan(CENTERS, tolerance=np.nan)),
        ("viscosity must be", lambda: ps.mobility(CENTERS, 1, viscosity=-1)),
        ("threads must be", lambda: ps.SumPlan(CENTERS, threads=0)),
        ("order must be", lambda: ps.precompute(order=6.5)),
        ("operators:", lambda: ps.SumPlan(CENTERS, cell=8, operators="no hash")),
        ("store must be a path", lambda: ps.SumPlan(CENTERS, store=3)),
        ("grid must be", lambda: ps.permeability(CENTERS, 1, 8, grid=[2, 2])),
        ("frame must be", lambda: ps.read_packing("bed.dump", frame=-1)),
        ("targets must be finite", lambda: ps.SumPlan(CENTERS, [[0, 0, -np.inf]])),
        ("stokeslets must have the shape (3, 3)", lambda: plan().evaluate(CENTERS[:2])),
        ("rotlets[0, 0] is nan", lambda: plan().evaluate(rotlets=CENTERS * np.nan)),
        ("stresslets must be a pair", lambda: plan().evaluate(stresslets=CENTERS)),
        ("stresslets[1] must have", lambda: plan().evaluate(stresslets=(CENTERS, [1, 0, 0]))),
        ("no strengths", lambda: plan().evaluate()),
        ("loads must have the shape (6,)", lambda: ps.mobility([0, 0, 0], 0.1, cell=1) @ [1, 0, 0]),
        ("loads must be finite", lambda: ps.mobility([0, 0, 0], 0.1, cell=1).matvec([np.nan] * 6)),
        ("points must have the shape", lambda: ps.solve(sphere_in_stream()).velocity_at([1, 2])),
        ("points[2] is nan", lambda: ps.solve(sphere_in_stream()).pressure_at([1, 2, np.nan])),
        ("case must be", lambda: ps.solve(3)),
        ("case: missing key `cell`", lambda: ps.solve({})),
        ("case['body'][1]['radios']: unknown key", lambda: ps.solve(with_body(radios=1))),
        ("case['body'][1]['center']: NaN is not", lambda: ps.solve(with_body(center=[0, np.nan, 0]))),
        ("case['body'][1]['center']: there are 2 numbers", lambda: ps.solve(with_body(center=[0, 0]))),
        ("case['body'][1]['center'] is nested", lambda: ps.solve(with_body(center=endless_list()))),
        ("case['body'][1]['radius'] must be numbers", lambda: ps.solve(with_body(radius=1j))),
        ("case['body'][1]", lambda: ps.solve(with_body(radius=-1))),
        ("case['body'][0] and case['body'][1]", lambda: ps.solve(with_body(center=[9, 9, 8], motion="free"))),
        ("resume needs out", lambda: ps.simulate(swimmer(), resume=True)),
    ],
)
def test_bad_input_is_named(words, call):
    with pytest.raises(ValueError, match=re.escape(words)):
        call()


@pytest.mark.parametrize("name", ["no-radius.dump", "superquadric.dump", "missing.dump"])
def test_a_bad_file_gets_the_commands_message(name):
    with pytest.raises(ValueError) as raised:
        ps.read_packing(DATA / "files" / name)
    assert command("check", DATA / "files" / name).stderr == f"error: {raised.value}\n"


@pytest.mark.parametrize("size", [5e-324, 1e-300, 1e-120, 1e120, 1.7e308])
@pytest.mark.filterwarnings("ignore::peristokes.SolverWarning")
def test_extreme_sizes_give_numbers_or_value_errors(size):
    flow, m = ps.solve(sphere_in_stream(), tolerance=1e-2), ps.mobility(CENTERS, 1, cell=8, tolerance=1e-2)
    calls = [
        lambda: ps.permeability(CENTERS, size, 8).permeability,
        lambda: ps.permeability([[size, 0, 0], [4, 4, 4]], 1, 8, tolerance=1e-2).permeability,
        lambda: ps.permeability([[size, 0, 0], [-size, 4, 4]], 1, bed=True, tolerance=1e-2).permeability,
        lambda: ps.mobility([0, 0, 0], size, periodic="none") @ np.ones(6),
        lambda: ps.mobility([0, 0, 0], 1, periodic="none", viscosity=size) @ np.ones(6),
        lambda: m @ np.full(18, size),
        lambda: ps.SumPlan([[size, 0, 0], [-size, 0, 0]], periodic="none", tolerance=1e-2).evaluate(CENTERS[:2]),
        lambda: ps.SumPlan(CENTERS, cell=size, order=4).evaluate(CENTERS),
        lambda: plan().evaluate(np.full((3, 3), size)),
        lambda: flow.velocity_at([size, -size, 2]),
    ]
    for call in calls:
        try:
            assert np.isfinite(call()).all()
        except ValueError as error:
            assert str(error)
