import pickle

import numpy as np
import pytest
import scipy
from scipy.sparse.linalg import LinearOperator, cg

import peristokes as ps
from support import assert_close, assert_meets, case_as_dict, expected, python, run, sphere


def test_a_lone_sphere_has_stokess_mobility():
    m = ps.mobility([1, 2, 3], 2, periodic="none", viscosity=0.5)
    assert isinstance(m, LinearOperator) and isinstance(m, ps.Mobility) and m.shape == (6, 6) and m.converged
    assert_close(m @ np.eye(6), np.diag([1 / (6 * np.pi)] * 3 + [1 / (32 * np.pi)] * 3), 1e-12)


def test_a_cubic_array_has_zick_and_homsys_drag():
    m = ps.mobility([[0, 0, 0]], 0.310175 * 3, cell=3, tolerance=1e-4)
    assert_close(m @ [0, 1, 0, 0, 0, 0], [0, 1 / (6 * np.pi * 0.310175 * 3 * 4.292), 0, 0, 0, 0], 2e-4)


@pytest.mark.parametrize(("name", "tolerance"), [("chain", 1e-6), ("triangle", 1e-5), ("settling-8", 1e-3)])
@pytest.mark.filterwarnings("ignore::peristokes.Notice")
def test_narrow_gaps_give_the_reference_motions(name, tolerance):
    case = case_as_dict(f"gaps/{name}.toml")
    centers, radii = ([body[key] for body in case["body"]] for key in ("center", "radius"))
    loads = np.ravel([body["force"] + body.get("torque", [0, 0, 0]) for body in case["body"]])
    m = ps.mobility(centers, radii, periodic=case["cell"]["periodic"], tolerance=tolerance)
    motions = (m @ loads).reshape(-1, 2, 3)
    assert_meets(motions[:, 0], expected("gaps", f"{name}.toml"), "bodies.velocity")
    assert_meets(motions[:, 1], expected("gaps", f"{name}.toml"), "bodies.angular_velocity")


@pytest.mark.parametrize("gap", [0.3, 1e-2, 1e-5])
@pytest.mark.parametrize("periodic", ["none", "xyz"])
def test_the_matrix_is_symmetric_and_positive(gap, periodic):
    corners = (2 + gap) * np.array([[0, 0, 0], [1, 0, 0], [0.5, 0.75**0.5, 0]])
    cell = None if periodic == "none" else 6
    matrix = ps.mobility(corners, 1, periodic=periodic, cell=cell, tolerance=1e-3) @ np.eye(18)
    assert_close(matrix, matrix.T, 1e-3)
    # Squeezing a gap is the stiffest motion, at about Reynolds's resistance of 3π/gap.
    assert np.linalg.eigvalsh(matrix + matrix.T)[0] / 2 > 0.3 * gap / (3 * np.pi) / (1 + 10 * gap)


def test_its_inverse_has_brenners_resistance():
    m = ps.mobility([[0, 0, 0], [2.001, 0, 0]], 1, periodic="none", tolerance=1e-5)
    loads, failure = cg(m, [1, 0, 0, 0, 0, 0, -1, 0, 0, 0, 0, 0], rtol=1e-6)
    assert not failure and loads[0] / (6 * np.pi) == pytest.approx(504.4546321, rel=2e-5)


def test_columns_of_any_size_are_each_accurate():
    centers = np.mgrid[:2, :2, :2].reshape(3, -1).T / 2 + np.random.default_rng(1).uniform(0, 0.08, (8, 3))
    m = ps.mobility(centers, 0.17, cell=1)
    sizes = np.array([1, 1e-30, 1e30, 0, 1, 1, 1, 1])
    loads = np.random.default_rng(2).normal(size=(48, 8))
    loads[:, 4] = loads[:, 0]
    together = m @ (loads * sizes)
    assert not together[:, 3].any() and (m @ np.empty((48, 0))).shape == (48, 0)
    for column in 0, 1, 2, 4, 7:
        assert_close(together[:, column] / sizes[column], m.T @ loads[:, column], 1e-4)


def test_a_case_brings_a_wall():
    """Haberman and Sayre's sphere on the axis of a pipe, whose images are too far away to matter."""
    case = {
        "cell": {"periodic": "x", "length": 6},
        "wall": {"shape": "pipe", "radius": 1},
        "body": [sphere(radius=0.3)],
    }
    velocity = (ps.mobility(case) @ [1, 0, 0, 0, 0, 0])[0]
    pushed = ps.solve(case | {"body": [sphere(radius=0.3, motion="free", force=[1, 0, 0])]}, tolerance=1e-4)
    assert velocity == pytest.approx(pushed.bodies.velocity[0, 0], rel=1e-3)
    # Nothing holds the flow back here. By reciprocity it is the force times Faxén's velocity in a Poiseuille flow.
    faxen = (1 - 2 / 3 * 0.3**2) / (4 * 6)
    assert 6 * np.pi * 0.3 * (velocity - faxen**2 * 8 * 6 / np.pi) == pytest.approx(0.422, abs=2e-3)


def test_a_spheroid_has_oberbecks_mobility():
    body = {"shape": "spheroid", "center": [0, 0, 0], "polar_radius": 2, "equatorial_radius": 1, "velocity": [1, 1, 1]}
    with pytest.warns(ps.Notice, match="`velocity` plays no part"):
        matrix = ps.mobility({"cell": {"periodic": "none"}, "body": [body]}, tolerance=1e-4) @ np.eye(6)[:, :3]
    e = 0.75**0.5
    logarithm = np.log((1 + e) / (1 - e))
    across, along = (2 * e + (3 * e**2 - 1) * logarithm) / 2, (1 + e**2) * logarithm - 2 * e
    assert_close(matrix[:3], np.diag([across, across, along]) / (32 * np.pi * e**3), 1e-4)


def test_open_cells_take_only_forces_that_balance():
    bodies = [sphere([0, 0, 0], 0.2, motion="free", force=[1, 0, 2]), sphere([0.5, 0, 0.3], 0.1, motion="free")]
    bodies[1]["force"] = [-1, 0, -2]
    want = ps.solve({"cell": {"periodic": "xy", "length": 1}, "body": bodies}, tolerance=1e-4).bodies
    m = ps.mobility([[0, 0, 0], [0.5, 0, 0.3]], [0.2, 0.1], periodic="xy", cell=1)
    motions = (m @ [1, 0, 2, 0, 0, 0, -1, 0, -2, 0, 0, 0]).reshape(2, 2, 3)
    assert_close(motions[:, 0], want.velocity, 1e-3)
    with pytest.raises(ValueError, match="add up"):
        m @ np.ones(12)


def test_forces_that_balance_but_for_their_rounding_are_taken():
    with pytest.warns(ps.Notice, match="taking its length as 1"):
        m = ps.mobility([[0, 0, 0], [0.3, 0, 0], [0.7, 0, 0.1]], 0.05, periodic="x")
    loads = np.outer([1, 1, -2], [1, 0, 0, 0, 0, 0]).ravel() / 3
    with pytest.warns(ps.Notice, match="only their rounding"):
        assert_close(m @ loads.round(5), m @ loads, 1e-4)


def test_a_batch_of_matrices_is_multiplied_as_by_numpy():
    m = ps.mobility([[0, 0, 0], [3, 0, 0]], 1, periodic="none", tolerance=1e-5)
    matrix, loads = m @ np.eye(12), np.random.default_rng(1).normal(size=(2, 3, 12, 2))
    assert_close(m @ loads, matrix @ loads, 1e-5)
    assert (m @ np.empty((0, 12, 2))).shape == (0, 12, 2)


@pytest.mark.skipif(np.lib.NumpyVersion(scipy.__version__) < "1.18.0", reason="SciPy has batches from 1.18 on")
def test_all_of_scipys_products_take_batches():
    m = ps.mobility([[0, 0, 0], [3, 0, 0]], 1, periodic="none", tolerance=1e-5)
    matrix, rows = m @ np.eye(12), np.random.default_rng(1).normal(size=(2, 12, 12))
    for product in m.matvec, m.rmatvec, m.H.matvec, (0.5 * (m + m)).matvec, lambda rows: rows @ m:
        assert_close(product(rows), rows @ matrix, 1e-4)
        assert_close(product(rows[0]), rows[0] @ matrix, 1e-4)
    for product in m.matmat, m.rmatmat, m.dot, (0.5 * (m + m)).dot:
        assert_close(product(rows), matrix @ rows, 1e-4)


def test_a_pickle_sets_up_again():
    m = ps.mobility([[0, 0, 0], [3, 0, 0]], 1, periodic="none")
    assert_close(pickle.loads(pickle.dumps(m)) @ np.ones(12), m @ np.ones(12), 1e-12)


def test_it_multiplies_without_scipy():
    script = """
        sys.modules["scipy"] = None
        import math, peristokes as ps
        m = ps.mobility([[0, 0, 0]], 1, periodic="none")
        print(round(6 * math.pi * (m @ [1, 0, 0, 0, 0, 0])[0], 9), m.shape, m.matvec([[1] * 6] * 2).shape)
    """
    assert run(python(script)).stdout == "1.0 (6, 6) (2, 6)\n"
