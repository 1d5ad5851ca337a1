"""The Python package: its calls against the binary's own times, and against the peers in one process."""

import json
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

import peristokes as ps
from studies.performance import packings, point_sum, voxel_peer
from studies.product import STORE, Array, pack, print_table, run, sphere_bodies, tensor_error, write_case, write_spheres

T = TypeVar("T")
REPEATS = 5


def timed(call: Callable[[], T], clock: Callable[[], float] = time.perf_counter) -> tuple[float, T]:
    start = clock()
    result = call()
    return clock() - start, result


def permeability(spheres: Array, tolerance: float) -> ps.Permeability:
    return ps.permeability(spheres[:, :3], spheres[:, 3], cell=1, tolerance=tolerance, store=STORE, threads=1)


def plan_and_sum(cloud: point_sum.Cloud, tolerance: float) -> Array:
    return ps.SumPlan(cloud.points, periodic="none", tolerance=tolerance, store=STORE, threads=1).evaluate(cloud.forces)


def own_seconds(*arguments: object) -> float:
    """Without the start of its process."""
    return float(json.loads(run(*arguments, "--threads", 1, "--json"))["seconds"]["total"])


def against_binary(spheres: Array) -> None:
    cloud = point_sum.uniform(point_sum.POINTS)
    case = {
        "cell": {"periodic": "xyz", "length": 1},
        "flow": {"pressure_drop": [1, 0, 0]},
        "body": sphere_bodies(pack(25)),
    }
    pairs: dict[str, tuple[Callable[[], object], Callable[[], float]]] = {
        f"`permeability`, {len(spheres)} jammed spheres at 4e-3": (
            partial(permeability, spheres, 4e-3),
            partial(own_seconds, "permeability", write_spheres("small.csv", spheres), "--tolerance", 4e-3),
        ),
        "`solve`, 25 spheres at 1e-4": (
            lambda: ps.solve(case, tolerance=1e-4, store=STORE, threads=1),
            partial(own_seconds, "solve", write_case(case), "--tolerance", 1e-4),
        ),
        "`SumPlan` and `evaluate`, 100,000 points at 1e-6": (
            partial(plan_and_sum, cloud, 1e-6),
            lambda: point_sum.seconds(cloud.sum("none", runs=1), "operators", "setup", "evaluation"),
        ),
    }

    def row(name: str) -> list[object]:
        call, binary = pairs[name]
        ours, theirs = np.min([(timed(call)[0], binary()) for _ in range(REPEATS)], axis=0)
        return [name, ours, theirs, ours / theirs]

    print_table("Calls on one core", ["Call", "Seconds", "The binary's", "Ratio"], map(row, pairs))


def against_peers(spheres: Array) -> None:
    def rows() -> Iterator[list[object]]:
        cloud = point_sum.uniform(point_sum.POINTS)
        ours, velocities = min((timed(partial(plan_and_sum, cloud, 1e-6)) for _ in range(3)), key=lambda it: it[0])
        error = point_sum.checked_error(velocities[point_sum.CHECKED], cloud.direct(), 1e-6)
        theirs = cloud.yardstick(1e-6)
        yield ["The uniform sum at 1e-6", error, ours, "fmm3dpy", theirs, theirs / ours]

        tolerance, cells = packings.MATCHES[0]
        ours, k = min((timed(partial(permeability, spheres, tolerance)) for _ in range(3)), key=lambda it: it[0])
        error = tensor_error(k.permeability, permeability(spheres, packings.TRUTH_TOLERANCE).permeability)
        _, theirs = voxel_peer.permeability(spheres, cells)
        yield [f"The jammed spheres at {tolerance:g}", error, ours, f"peclet-flow, {cells}³", theirs, theirs / ours]

    print_table("Against the peers, on one core", ["Task", "Error", "Seconds", "Peer", "Its s", "Times faster"], rows())


def mobilities() -> None:
    def row(count: int, fraction: float, gap: float) -> list[object]:
        spheres = pack(count, "--fraction", fraction, "--gap", gap)
        make = partial(ps.mobility, spheres[:, :3], spheres[:, 3], store=STORE)
        loads = np.random.default_rng(1).normal(size=(count, 6, 3))
        loads[:, 3:] *= spheres[:, 3, None, None]
        columns = loads.reshape(-1, 3)
        # The first builds any missing operator set.
        make()
        set_up, matrix = timed(partial(make, threads=1), time.process_time)
        (one, _), (three, motions) = (timed(partial(matrix.matmat, columns[:, :k]), time.process_time) for k in (1, 3))
        error = tensor_error(*(each.reshape(count, 6, 3)[:, :3] for each in (motions, make(tolerance=5e-5) @ columns)))
        works = columns.T @ motions
        return [count, fraction, gap, set_up, one, three / 3, error, tensor_error(works, works.T)]

    header = ["Spheres", "Fraction", "Least gap", "Set-up", "One column", "Each of three", "Error", "Asymmetry"]
    print_table(
        "A mobility at 1e-3, in CPU seconds on one thread",
        header,
        (row(*it) for it in [(100, 0.2, 0.1), (40, 0.5, 1e-3)]),
    )


def tables() -> None:
    warnings.simplefilter("ignore", ps.Notice)
    spheres = packings.small_packing()
    against_binary(spheres)
    against_peers(spheres)
    mobilities()
