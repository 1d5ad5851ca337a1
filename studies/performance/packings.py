"""`permeability` on jammed packings: against a voxel solver, at scale, and against a solve for one direction.

PERISTOKES_JAMMED may name a small packing, as text rows `x y z r` in a cube, and PERISTOKES_JAMMED_LARGE a large
one in any format. The default is 125 and 10,000 spheres that the study jams itself.
"""

import json
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from studies import jamming
from studies.performance import voxel_peer
from studies.product import ROOT, Array, Json, print_table, run, sphere_bodies, tensor_error, write_case, write_spheres

# Our tolerance, which our true error must also meet, and the peer's cells along a side for about that error.
MATCHES = [(4e-3, 64), (1e-3, 96)]
TRUTH_TOLERANCE = 1e-4
SCALE_TOLERANCE = 1e-2
# Degree 9, which is true to 1% on jammed spheres; and the order that refinement would take for that.
FIXED_ACCURACY = {"panels": 1, "fourier": 20, "tolerance": 1e-2}
ORDER = 7
# Of the radius.
OVERLAPS = (0.01, 0.05, 0.1, 0.13, 0.2)
# Eight spheres that overlap by about 18%, the tolerance of their truth, and the peer's cells along a side.
SINTERED = (ROOT / "tests/data/sintered/grown-1.1.xyz", 1e-3, 48)
# A run that spends more of its time on the operator set may have built it.
LOADING_SHARE = 0.05


@dataclass
class Timed:
    """One whole process."""

    result: Json
    wall: float
    cpu: float

    @classmethod
    def once(cls, *arguments: object) -> "Timed":
        before, start = os.times(), time.perf_counter()
        output = run(*arguments, "--json")
        wall, after = time.perf_counter() - start, os.times()
        result = json.loads(output)
        if not result["converged"]:
            sys.exit(f"{' '.join(map(str, arguments))} did not converge")
        cpu = after.children_user + after.children_system - before.children_user - before.children_system
        return cls(result, wall, cpu)

    @classmethod
    def fastest(cls, *arguments: object) -> "Timed":
        return min((cls.once(*arguments) for _ in range(3)), key=lambda timed: timed.wall)

    @classmethod
    def warm(cls, *arguments: object) -> "Timed":
        """With its operator set in the store."""
        first = cls.once(*arguments)
        return cls.once(*arguments) if first.result["seconds"]["operators"] > LOADING_SHARE * first.wall else first


def check(path: Path, *options: object) -> Json:
    checked: Json = json.loads(run("check", path, "--json", *options))
    return checked


def four_numbers(line: str) -> list[float] | None:
    try:
        numbers = [float(word) for word in line.replace(",", " ").split()[:4]]
    except ValueError:
        return None
    return numbers if len(numbers) == 4 else None


def read_spheres(path: Path) -> Array:
    """Scaled to the unit cell. The peer needs them as numbers, so they must be those that the product reads."""
    checked = check(path)
    rows = [row for line in path.read_text(errors="replace").splitlines() if (row := four_numbers(line))]
    if len(rows) == checked["bodies"]:
        spheres: Array = np.array(rows) / checked["length"]
        if abs(check(write_spheres("read.csv", spheres))["porosity"] - checked["porosity"]) < 1e-9:
            return spheres
    sys.exit(f"{path} must have one row `x y z r` for each sphere")


def small_packing() -> Array:
    name = os.environ.get("PERISTOKES_JAMMED")
    return read_spheres(Path(name)) if name else jamming.jammed(125)


def large_packing() -> Path:
    name = os.environ.get("PERISTOKES_JAMMED_LARGE")
    return Path(name) if name else write_spheres("large.csv", jamming.tiled(jamming.jammed(1250)))


def true_tensor(spheres: Array) -> Array:
    path = write_spheres("small.csv", spheres)
    return np.array(Timed.once("permeability", path, "--tolerance", TRUTH_TOLERANCE).result["permeability"])


def against_peer(spheres: Array, truth: Array) -> None:
    path = write_spheres("small.csv", spheres)

    def row(tolerance: float, cells: int) -> list[object]:
        ours = Timed.warm("permeability", path, "--tolerance", tolerance, "--threads", 1)
        error = tensor_error(ours.result["permeability"], truth)
        if error > tolerance:
            sys.exit(f"at tolerance {tolerance:g} the true error is {error:.1e}")
        tensor, seconds = voxel_peer.permeability(spheres, cells)
        return [tolerance, error, ours.wall, f"{cells}³", tensor_error(tensor, truth), seconds, seconds / ours.wall]

    header = ["Tolerance", "True error", "Wall s", "The peer's cells", "Its error", "Its s", "Times faster"]
    print_table(f"The tensor of {len(spheres)} jammed spheres on one core", header, (row(*match) for match in MATCHES))


def at_scale(spheres: Array) -> None:
    paths = [write_spheres("tiled.csv", jamming.tiled(spheres)), large_packing()]
    runs = [Timed.warm("permeability", path, "--tolerance", SCALE_TOLERANCE) for path in paths]
    first_cost = runs[0].cpu / runs[0].result["spheres"]

    def row(path: Path, timed: Timed) -> list[object]:
        count, peak = timed.result["spheres"], timed.result["peak_memory"]
        cost, predicted = timed.cpu / count, check(path, "--tolerance", SCALE_TOLERANCE)["memory"]
        return [count, timed.wall, 1e3 * cost, cost / first_cost, 1e-3 * peak / count, predicted / peak]

    header = ["Spheres", "Wall s", "CPU ms a sphere", "Over the first", "Peak kB a sphere", "`check` over the peak"]
    print_table(f"Jammed spheres at tolerance {SCALE_TOLERANCE:g}", header, map(row, paths, runs))


def pressed(spheres: Array) -> None:
    options = ["--tolerance", SCALE_TOLERANCE, "--allow-overlaps"]

    def row(overlap: float) -> list[object]:
        path = write_spheres("pressed.csv", jamming.pressed(spheres, overlap))
        timed = Timed.warm("permeability", path, *options)
        peak = timed.result["peak_memory"]
        return [overlap, timed.wall, 1e-6 * peak, check(path, *options)["memory"] / peak]

    header = ["Overlaps, in radii", "Wall s", "Peak MB", "`check` over the peak"]
    print_table(f"The same {len(spheres)} spheres pressed, at {SCALE_TOLERANCE:g}", header, map(row, OVERLAPS))


def sintered() -> None:
    path, finest, cells = SINTERED
    command = ["permeability", path, "--allow-overlaps", "--tolerance"]
    truth = Timed.once(*command, finest).result["permeability"]
    ours = Timed.warm(*command, SCALE_TOLERANCE, "--threads", 1)
    error = tensor_error(ours.result["permeability"], truth)
    if error > SCALE_TOLERANCE:
        sys.exit(f"the true error of the sintered spheres is {error:.1e}")
    tensor, seconds = voxel_peer.permeability(np.loadtxt(path, skiprows=2, usecols=(1, 2, 3, 4)), cells)
    header = ["True error", "CPU s", "The peer's cells", "Its error", "Its s", "Times faster"]
    row: list[object] = [error, ours.cpu, f"{cells}³", tensor_error(tensor, truth), seconds, seconds / ours.cpu]
    print_table(f"The tensor of eight sintered spheres at {SCALE_TOLERANCE:g}, on one core", header, [row])


def three_over_one(spheres: Array, truth: Array) -> None:
    scene = {
        "cell": {"periodic": "xyz", "length": 1},
        "flow": {"pressure_drop": [1, 0, 0]},
        "body": sphere_bodies(spheres),
    }

    def row(name: str, accuracy: Json) -> list[object]:
        path = write_case(scene | {"accuracy": accuracy})
        options = ["--threads", 1, *(["--order", ORDER] if "panels" in accuracy else [])]
        one, three = (Timed.fastest(command, path, *options) for command in ("solve", "permeability"))
        errors = [tensor_error(one.result["flow_rate"], truth[:, 0]), tensor_error(three.result["permeability"], truth)]
        if max(errors) > SCALE_TOLERANCE:
            sys.exit(f"{name}: the true errors are {errors}")
        return [name, one.wall, errors[0], three.wall, errors[1], three.wall / one.wall]

    settings = {
        f"Tolerance {SCALE_TOLERANCE:g}": {"tolerance": SCALE_TOLERANCE},
        "Degree 9": FIXED_ACCURACY,
        "Degree 9, and a residual of 1e-4": FIXED_ACCURACY | {"gmres_tolerance": 1e-4},
    }
    header = ["Both at", "`solve` s", "Its error", "`permeability` s", "Its error", "Ratio"]
    print_table("Three directions over one, on one core", header, (row(*setting) for setting in settings.items()))


def tables() -> None:
    spheres = small_packing()
    truth = true_tensor(spheres)
    against_peer(spheres, truth)
    three_over_one(spheres, truth)
    pressed(spheres)
    at_scale(spheres)
