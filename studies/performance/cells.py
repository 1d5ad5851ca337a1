"""Cells that are not cubes: the point sum, a permeability, and the operator set for a new shape."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from studies import jamming
from studies.performance.packings import Timed, small_packing
from studies.performance.point_sum import POINTS, Cloud, checked_error, last_velocities, seconds, uniform
from studies.product import SCRATCH, Array, print_table, run, write_csv, write_spheres

CELLS: dict[str, Array] = {
    "Cube": np.eye(3),
    "1 : 1.37 : 1.71": np.diag([1, 1.37, 1.71]),
    "1 : 1.1 : 9": np.diag([1, 1.1, 9]),
    "Tilted by half a period": np.array([[1, 0, 0], [0.5, 1, 0], [0, 0, 1]]),
    "Tilted three ways": np.array([[1, 0, 0], [0.4, 1.1, 0], [0.2, 0.3, 1.2]]),
    "1 : 1 : 100": np.diag([1.0, 1, 100]),
}
TOLERANCES = (1e-3, 1e-6)
ROUNDS = 3
# Stands for the truth; the tests hold such sums against Ewald's.
TRUE_ORDER = 13


def option(edges: Array) -> str:
    return "--vectors=" + ",".join(map(repr, edges.astype(float).ravel().tolist()))


def sums() -> Iterator[list[object]]:
    clouds = {name: Cloud.at(uniform(POINTS).points @ edges) for name, edges in CELLS.items()}
    truths = {}
    for name, cloud in clouds.items():
        cloud.sum("xyz", option(CELLS[name]), "--order", TRUE_ORDER, threads=2, runs=1)
        truths[name] = last_velocities()

    def timed(name: str, tolerance: float) -> tuple[float, int, float]:
        reports = clouds[name].sum("xyz", option(CELLS[name]), "--tolerance", tolerance, runs=1)
        error = checked_error(last_velocities(), truths[name], tolerance)
        return seconds(reports, "setup", "evaluation"), reports[0]["operators"]["order"], error

    for tolerance in TOLERANCES:
        for edges in CELLS.values():
            run("precompute", "--periodic", "xyz", option(edges), "--tolerance", tolerance)
        # The cells take turns, so that a busy spell of the machine slows them all.
        rounds = [{name: timed(name, tolerance) for name in CELLS} for _ in range(ROUNDS)]
        best = {name: min(times[name] for times in rounds) for name in CELLS}
        for name, (taken, order, error) in best.items():
            yield [name, tolerance, order, error, taken, taken / best["Cube"][0]]


def permeabilities() -> Iterator[list[object]]:
    spheres = ["--spheres", 1000, "--fraction", 0.5, "--size-ratio", 1.2, "--gap", 0.01]
    times = []
    for name, edges in CELLS.items():
        run("pack", *spheres, option(edges), "--out", SCRATCH / "packed.csv")
        result = Timed.once("permeability", SCRATCH / "packed.csv", "--tolerance", 1e-2).result
        times.append(result["seconds"]["total"] - result["seconds"]["operators"])
        yield [name, result["operators"]["order"], result["iterations"], times[-1], times[-1] / times[0]]


def builds() -> Iterator[list[object]]:
    """Each shape gets the order that the tiled packing would take in it."""
    tiled = jamming.tiled(small_packing())
    solve = Timed.warm("permeability", write_spheres("tiled.csv", tiled))
    for name in ("1 : 1.37 : 1.71", "Tilted three ways"):
        edges = CELLS[name] / np.linalg.det(CELLS[name]) ** (1 / 3)
        # Stretching makes the spheres overlap, which does not matter to the order.
        stretched = write_csv("stretched.csv", "x,y,z,r", np.hstack([tiled[:, :3] @ edges, tiled[:, 3:]]))
        checked = json.loads(run("check", stretched, option(edges), "--allow-overlaps", "--json"))
        order = checked["order"]
        with tempfile.TemporaryDirectory() as store:
            start = time.perf_counter()
            run("precompute", "--periodic", "xyz", option(edges), "--order", order, store=Path(store))
            built = time.perf_counter() - start
        yield [name, order, built, solve.wall, built / solve.wall]


def tables() -> None:
    header = ["Cell", "Tolerance", "Order", "Error", "Seconds", "Over the cube"]
    print_table("100,000 Stokeslets on one core, set-up included", header, sums())
    header = ["Cell", "Order", "Iterations", "Seconds", "Over the cube"]
    print_table("The permeability of 1,000 spheres at 1e-2, without the operator set", header, permeabilities())
    header = ["Cell", "Order", "Building, s", "The solve of the tiled packing, s", "Ratio"]
    print_table("The operator set for a new shape", header, builds())
