"""The true error of permeabilities where spheres touch, overlap or cut a wall."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from studies import jamming
from studies.accuracy.estimate import Tally, run_with_budget
from studies.product import ROOT, Array, Json, print_table, tensor_error, write_spheres

# The tolerances, and last that of the truth. Deep overlaps and cut walls would take too long for a finer truth.
FINE = (1e-2, 1e-3, 1e-4, 2e-5)
DEEP = (1e-2, 3e-3, 1e-3, 3e-4)
CUT = (1e-2, 3e-3, 3e-4)
# The radii of the two sintered spheres that overlap most.
SMALLER_OVER_MEAN = 0.85
DATA = ROOT / "tests" / "data"


def twentyfold() -> Array:
    """A touching simple cubic array, and spheres of a twentieth of its size that touch it."""
    large, small = 0.5, 0.025
    in_crevice = [large, math.sqrt((large + small) ** 2 - large**2), 0]
    directions = np.array([in_crevice, [0, 1, 1], [1, 0, -1], [1, 1, 1], [-1, 2, 1]])
    centers = (large + small) * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return np.array([[0, 0, 0, large], *([*center, small] for center in centers)])


def sintered(depth: float) -> Path:
    """Eight random spheres, grown until their deepest overlap is this share of the smaller radius."""
    spheres = np.loadtxt(DATA / "sintered/grown-1.1.xyz", skiprows=2, usecols=(1, 2, 3, 4)) / [1, 1, 1, 1.1]
    return write_spheres(f"sintered-{depth}.csv", jamming.pressed(spheres, depth * SMALLER_OVER_MEAN))


def scenes() -> dict[str, tuple[Path, tuple[float, ...]]]:
    return {
        "simple cubic, touching": (DATA / "contact/cubic-touching.xyz", FINE),
        "simple cubic, pressed": (DATA / "contact/cubic-pressed.xyz", FINE),
        "8 jammed": (DATA / "contact/jammed-8.xyz", FINE),
        "8 pressed": (DATA / "contact/pressed-8.xyz", FINE),
        "sizes 1 : 20, touching": (write_spheres("twentyfold.csv", twentyfold()), FINE),
        **{f"8 with overlaps of {depth:.0%}": (sintered(depth), DEEP) for depth in (0.1, 0.2)},
        "8 with overlaps of 30%": (sintered(0.3), DEEP[:-1]),
        "8 with overlaps of 40%": (sintered(0.4), (1e-2, 2e-3)),
        "8 that cut a slab": (DATA / "contact-walls/slab.toml", CUT),
        "8 that cut a pipe": (DATA / "contact-walls/pipe.toml", CUT),
    }


def permeability(path: Path, tolerance: float) -> Json:
    return run_with_budget("permeability", path, "--tolerance", tolerance, "--allow-overlaps")


def rows(tally: Tally) -> Iterator[list[object]]:
    for name, (path, (*tolerances, finest)) in scenes().items():
        truth = permeability(path, finest)
        for tolerance in tolerances:
            result = permeability(path, tolerance)
            error = tensor_error(result["permeability"], truth["permeability"])
            status = 0 if result["converged"] else 3
            yield [
                name,
                tolerance,
                status,
                error / tolerance,
                tally.add(result, error),
                truth["error_estimate"],
            ]


def table(tally: Tally) -> None:
    header = [
        "Scene",
        "Tolerance",
        "Exit status",
        "Error over tolerance",
        "Error over estimate",
        "The truth's estimate",
    ]
    print_table("Permeabilities with contacts and overlaps", header, rows(tally))
