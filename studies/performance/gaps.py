"""The cost of narrow gaps over that of wide ones."""

import numpy as np

from studies.product import Array, Json, pack, print_table, solve, sphere_bodies

NARROW = 1e-3
WIDE = 0.2
LOADS = {"motion": "free", "force": [1, 0.5, -1], "torque": [0, 1, 1]}


def fastest(case: Json, tolerance: float, runs: int = 3) -> Json:
    """The first run may have to build the operator set."""
    results = [solve(case, "--tolerance", tolerance) for _ in range(runs)]
    if not all(result["converged"] for result in results):
        raise RuntimeError("a case with narrow gaps did not converge")
    return min(results, key=seconds)


def seconds(result: Json) -> float:
    return float(result["seconds"]["total"] - result["seconds"]["operators"])


def pair(gap: float) -> Json:
    first, second = sphere_bodies(np.array([[0, 0, 0, 1], [2 + gap, 0, 0, 1]]))
    return {"cell": {"periodic": "none"}, "body": [first | LOADS, second | {"motion": "free"}]}


def at_wall(gap: float) -> Json:
    slab = {"cell": {"periodic": "xy", "length": 10}, "wall": {"shape": "slab", "height": 10}}
    return slab | {"body": [sphere_bodies(np.array([[0, 0, 1 + gap, 1]]))[0] | LOADS]}


def at_pipe(gap: float) -> Json:
    pipe = {"cell": {"periodic": "x", "length": 10}, "wall": {"shape": "pipe", "radius": 3}}
    return pipe | {"body": [sphere_bodies(np.array([[0, 0, 2 - gap, 1]]))[0] | LOADS]}


def settling(spheres: Array, gap: float) -> Json:
    """The spheres are shrunk until their narrowest gaps are this wide."""
    shrunk = spheres * [1, 1, 1, (2 + NARROW) / (2 + gap)]
    falling = {"motion": "free", "force": [0, 0, -1]}
    return {"cell": {"periodic": "xyz", "length": 1}, "body": [body | falling for body in sphere_bodies(shrunk)]}


def tables() -> None:
    def row(name: str, wide: Json, narrow: Json) -> list[object]:
        times = [seconds(wide), seconds(narrow)]
        return [name, *times, times[1] / times[0], wide["iterations"], narrow["iterations"]]

    few, many = (pack(count, "--fraction", 0.5, "--size-ratio", 1, "--gap", NARROW) for count in (100, 1000))
    dense = fastest(settling(few, NARROW), 1e-3)
    rows = [
        row("A pair", fastest(pair(0.1), 1e-6), fastest(pair(1e-4), 1e-6)),
        row("A sphere at a wall", fastest(at_wall(0.1), 1e-6), fastest(at_wall(1e-4), 1e-6)),
        row("A sphere at a pipe", fastest(at_pipe(0.1), 1e-3), fastest(at_pipe(1e-4), 1e-3)),
        row("100 settling spheres", fastest(settling(few, WIDE), 1e-3), dense),
    ]
    print_table("Narrow gaps", ["Scene", "Wide, s", "Narrow, s", "Ratio", "Iterations, wide", "Narrow"], rows)

    large = fastest(settling(many, NARROW), 1e-3, runs=1)
    figures = [
        seconds(large),
        large["peak_memory"] / 1e6,
        large["iterations"],
        large["iterations"] / dense["iterations"],
    ]
    print_table("1,000 settling spheres", ["Seconds", "Peak MB", "Iterations", "Over those of 100"], [figures])
