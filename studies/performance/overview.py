"""The map: every command in every kind of cell and wall, on a small input and a ten times larger one.

Each run takes fresh seeds, so that nothing is tuned to its inputs.
"""

import json
import math
import multiprocessing
import os
import resource
import signal
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import peristokes as ps
from studies.product import BINARY, SCRATCH, STORE, Array, Json, print_table, run, write_case, write_csv

SPHERES = 40
POINTS = 20_000
TOLERANCE = 1e-3
MOST_SECONDS = 60

# In radii, between the sites around which the spheres are scattered, and how far they stray along each axis.
SPACING = 3.0
SCATTER = 0.4

# How many sites each place has along x, y and z for the small input and for the large one.
SITES = {
    "none": [(4, 4, 3), (8, 8, 7)],
    "x": [(10, 2, 2), (100, 2, 2)],
    "xy": [(5, 5, 2), (15, 15, 2)],
    "xyz": [(4, 4, 4), (8, 8, 8)],
    "tilted": [(4, 4, 4), (8, 8, 8)],
    "slab": [(5, 5, 2), (15, 15, 2)],
    "pipe": [(10, 2, 2), (100, 2, 2)],
    "wavy pipe": [(10, 2, 2), (100, 2, 2)],
}
TILTED = np.array([[1, 0, 0], [0.25, 1, 0], [0, 0, 1]])
WITHOUT_WALL = ["none", "x", "xy", "xyz", "tilted"]
WITH_DRIVE = ["xyz", "tilted", "slab", "pipe", "wavy pipe"]

random = np.random.default_rng()


@dataclass
class Job:
    """The same work for the binary and for Python."""

    arguments: list[object]
    call: Callable[[], object] | None


@dataclass
class Cost:
    seconds: float
    megabytes: float


def cell_and_wall(place: str, sites: tuple[int, int, int]) -> Json:
    length, _, height = (SPACING * count for count in sites)
    pipe = {"shape": "pipe", "radius": 4.2}
    crests = [0] * (sites[0] // 2 - 1) + [0.3]
    places: dict[str, Json] = {
        "none": {"cell": {"periodic": "none"}},
        "tilted": {"cell": {"periodic": "xyz", "vectors": (length * TILTED).tolist()}},
        "slab": {"cell": {"periodic": "xy", "length": length}, "wall": {"shape": "slab", "height": height}},
        "pipe": {"cell": {"periodic": "x", "length": length}, "wall": pipe},
        "wavy pipe": {"cell": {"periodic": "x", "length": length}, "wall": pipe | {"cos": crests}},
    }
    return places.get(place, {"cell": {"periodic": place, "length": length}})


def scene(place: str, count: int, is_free: bool) -> Json:
    """Held spheres are in a flow. Free ones have forces that add up to zero."""
    sites = SITES[place][count > SPHERES]
    corners = random.permutation(np.indices(sites).reshape(3, -1).T)[:count]
    centers = SPACING * (corners + 0.5) + random.uniform(-SCATTER, SCATTER, (count, 3))
    if "pipe" in place:
        centers[:, 1:] -= SPACING
    bodies: list[Json] = [{"shape": "sphere", "center": center, "radius": 1} for center in centers.tolist()]
    case = cell_and_wall(place, sites) | {"body": bodies, "accuracy": {"tolerance": TOLERANCE}}
    if not is_free:
        return case | {"flow": {"pressure_drop" if place in WITH_DRIVE else "velocity": [1, 0, 0]}}
    for body, force in zip(bodies, balanced_forces(count).tolist(), strict=True):
        body |= {"motion": "free", "force": force}
    return case


def balanced_forces(count: int) -> Array:
    forces = random.normal(size=(count, 3))
    return np.asarray(forces - forces.mean(axis=0))


def case_job(command: str, place: str, count: int, is_free: bool = False) -> Job:
    path = write_case(scene(place, count, is_free))
    call = getattr(ps, command, None)
    return Job([command, path, "--json"], call and partial(call, path, store=STORE, threads=1))


def step_job(place: str, count: int) -> Job:
    """So short a time that it takes one step."""
    path = write_case(scene(place, count, is_free=True) | {"time": {"end": 0.1}})
    return Job(["simulate", path, "--out", SCRATCH / "run", "--overwrite", "--json"], partial(simulate, path))


def simulate(path: Path) -> object:
    return list(ps.simulate(path, store=STORE, threads=1))


def sum_job(place: str, count: int) -> Job:
    sources = np.hstack([random.random((count, 3)), balanced_forces(count)])
    cell: Json = {"periodic": place}
    options = ["--periodic", place]
    if place == "tilted":
        cell = {"cell": TILTED}
        options = ["--periodic", "xyz", "--vectors", ",".join(map(str, TILTED.ravel()))]
    files = [write_csv("sources.csv", "x,y,z,fx,fy,fz", sources), "--out", SCRATCH / "u.csv"]
    return Job(["sum", *files, *options, "--tolerance", TOLERANCE, "--json"], partial(point_sum, sources, cell))


def point_sum(sources: Array, cell: Json) -> object:
    return ps.SumPlan(sources[:, :3], **cell, tolerance=TOLERANCE, store=STORE, threads=1).evaluate(sources[:, 3:])


def pack_job(_: str, count: int) -> Job:
    return Job(["pack", "--spheres", count, "--fraction", 0.5, "--seed", random.integers(1 << 30)], None)


def cost_of_binary(arguments: list[object]) -> Cost:
    """Infinite for a run that takes too long. The system's figure for the memory would include that of this process."""
    command = [str(word) for word in (BINARY, *arguments, "--store", STORE, "--threads", 1)]
    with (SCRATCH / "output").open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
    resource.prlimit(process.pid, resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode == -signal.SIGKILL:
        return Cost(math.inf, math.nan)
    if process.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} exited with {process.returncode}")
    result = json.loads((SCRATCH / "output").read_text()) if "--json" in arguments else {}
    return Cost(usage.ru_utime + usage.ru_stime, result.get("peak_memory", math.nan) / 1e6)


def seconds_of_call(call: Callable[[], object]) -> float:
    warnings.simplefilter("ignore", ps.Notice)
    start = time.process_time()
    call()
    return time.process_time() - start


def row(title: str, place: str, job_of: Callable[[str, int], Job], count: int) -> list[object]:
    """The small input runs twice, first to build any operator set. Python gets a fresh process, as the binary does."""
    job = job_of(place, count)
    run(*job.arguments)
    small = cost_of_binary(job.arguments)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        python = pool.apply(seconds_of_call, [job.call]) / small.seconds if job.call else ""
    large = cost_of_binary(job_of(place, 10 * count).arguments)
    each = [1e3 * small.seconds / count, 1e2 * large.seconds / count]
    memory = "" if math.isnan(large.megabytes) else 1e2 * large.megabytes / count
    return [title, place, *each, each[1] / each[0], memory, python]


def rows() -> Iterator[list[object]]:
    tasks: list[tuple[str, list[str], Callable[[str, int], Job], int]] = [
        ("`sum`", WITHOUT_WALL, sum_job, POINTS),
        ("`solve`, held", ["none", *WITH_DRIVE], partial(case_job, "solve"), SPHERES),
        ("`solve`, free", list(SITES), partial(case_job, "solve", is_free=True), SPHERES),
        ("`permeability`", WITH_DRIVE, partial(case_job, "permeability"), SPHERES),
        ("`viscosity`", ["xyz", "tilted"], partial(case_job, "viscosity"), SPHERES),
        ("`simulate`, one step", list(SITES), step_job, SPHERES),
        ("`check`", ["xyz", "wavy pipe"], partial(case_job, "check"), SPHERES),
        ("`pack`", ["xyz"], pack_job, 10 * SPHERES),
    ]
    return (row(title, place, job_of, count) for title, places, job_of, count in tasks for place in places)


def table() -> None:
    header = ["Command", "Place", "Small, ms", "Large, ms", "Growth", "Large, kB", "Python over the binary"]
    print_table(f"For each sphere or point, at {TOLERANCE:g} on one thread", header, rows())
