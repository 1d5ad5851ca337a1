import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import peristokes as ps
from support import assert_close, table


@pytest.mark.parametrize("periodic", ["none", "x", "xy", "xyz"])
@pytest.mark.filterwarnings("ignore::peristokes.Notice")
def test_each_kind_of_source_gives_the_ewald_sum(periodic):
    for kind in "stokeslets", "stresslets", "rotlets":
        rows = table(f"sums/{kind}.csv")
        strengths = (rows[:, 3:6], rows[:, 6:]) if kind == "stresslets" else rows[:, 3:]
        plan = ps.SumPlan(rows[:, :3], table("sums/targets.csv"), periodic=periodic, cell=1.0, tolerance=1e-6)
        assert_close(plan.evaluate(**{kind: strengths}), table(f"sums/{kind}.{periodic}.csv"), 1e-6)


def test_all_fields_in_a_tilted_cell_give_the_ewald_sum():
    rows, want = table("field-sums/tilted.csv"), table("field-sums/tilted.answer.csv")
    cell = [[1, 0, 0], [0.45, 1.1, 0], [-0.3, 0.25, 0.9]]
    plan = ps.SumPlan(rows[:, :3], table("field-sums/tilted.targets.csv"), cell=cell, tolerance=1e-4)
    fields = plan.evaluate_fields(rows[:, 3:6], (rows[:, 6:9], rows[:, 9:12]), rows[:, 12:])
    assert fields.converged
    assert_close(fields.velocity, want[:, :3], 1e-4)
    assert_close(fields.pressure - fields.pressure.mean(), want[:, 3] - want[:, 3].mean(), 1e-4)
    assert_close(fields.gradient, want[:, 4:].reshape(-1, 3, 3), 1e-4)


def direct(sources, targets, forces):
    r = targets[:, None] - sources
    distance = np.linalg.norm(r, axis=-1, keepdims=True)
    return (forces / distance + r * (r * forces).sum(axis=-1, keepdims=True) / distance**3).sum(axis=1) / (8 * np.pi)


def test_a_plan_keeps_its_points_its_threads_apart_and_its_worth_in_a_pickle():
    random = np.random.default_rng(1)
    sources, targets, forces = random.random((3000, 3)), random.random((50, 3)), random.normal(size=(4, 3000, 3))
    want = [direct(sources, targets, column) for column in forces]
    plan = ps.SumPlan(sources, targets, periodic="none", tolerance=1e-5)
    sources[:], targets[:] = 0, 0
    for each in plan, pickle.loads(pickle.dumps(plan)):
        with ThreadPoolExecutor(4) as pool:
            assert_close(np.array(list(pool.map(each.evaluate, forces))), want, 1e-5)


def test_fields_that_cancel_raise_the_order_once():
    """Hasimoto's self-mobility, for a lattice of 512 times as many sources."""
    points = np.mgrid[:8, :8, :8].reshape(3, -1).T / 8 + 0.01
    forces = np.tile([1.0, 0, 0], (512, 1))
    plan = ps.SumPlan(points, cell=1, tolerance=1e-4)
    first, second = (plan.evaluate_fields(forces, pressure=False) for _ in range(2))
    assert first.operators.order > ps.precompute(tolerance=1e-4).order
    assert second.operators.order >= first.operators.order and first.pressure is None
    assert_close(second.velocity, -2.837297479 * 8 / (6 * np.pi) * forces, 1e-4)


def test_contiguous_doubles_are_not_copied():
    points = np.random.default_rng(1).random((50_000, 3))
    plan = ps.SumPlan(points, [[2, 2, 2]], periodic="none", tolerance=1e-2)

    def bytes_allocated(forces):
        tracemalloc.start()
        try:
            plan.evaluate(forces, rotlets=forces)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    points.flags.writeable = False
    assert bytes_allocated(points) < points.nbytes / 10 and bytes_allocated(points[::-1]) > points.nbytes


def test_there_may_be_no_points():
    assert ps.SumPlan([[0, 0, 0]], [], cell=1, tolerance=1e-3).evaluate([1, 0, 0]).shape == (0, 3)
    assert ps.SumPlan([], [[0, 0, 0]], cell=1, tolerance=1e-3).evaluate([]).tolist() == [[0, 0, 0]]


def test_a_periodic_cell_without_a_size_has_length_1_with_a_notice():
    with pytest.warns(ps.Notice, match="taking its length as 1"):
        plan = ps.SumPlan([[0, 0, 0]], periodic="xyz", tolerance=1e-4)
    assert_close(plan.evaluate([6 * np.pi, 0, 0]), [[-2.837297, 0, 0]], 1e-4)


def test_the_rounding_of_single_precision_or_of_a_table_is_removed():
    random = np.random.default_rng(1)
    plan, forces = ps.SumPlan(random.random((50, 3)), periodic="xy", cell=1), random.normal(size=(50, 3))
    forces -= forces.mean(axis=0)
    want = plan.evaluate(forces)
    for rounded in forces.astype(np.float32), forces.round(6):
        with pytest.warns(ps.Notice, match="only their rounding"):
            assert_close(plan.evaluate(rounded), want, 3e-6)
    with pytest.raises(ValueError, match="net force"):
        plan.evaluate(forces + 1e-5)
