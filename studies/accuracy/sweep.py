"""The true error against the tolerance and the estimate."""

import sys
from collections.abc import Callable

from studies.accuracy import gaps, scenes
from studies.accuracy.estimate import Tally, run_with_budget
from studies.product import Json, print_table, solve, write_case

REFERENCE_CASES = [
    "cubic-array",
    "suspension-5",
    "shapes",
    "slab",
    "slab-tall",
    "pipe",
    "pipe-wavy",
    "free-in-pipe",
    "sedimentation",
]
HEADER = ["Scene", "Converged down to", "Error over tolerance", "Error over estimate", "The truth's estimate"]


def row(tally: Tally, name: str, case: Json, digits: int) -> list[object]:
    truth = solve(case, "--tolerance", 10.0 ** -(digits + 1), "--order", 18 if digits == 9 else max(12, 2 * digits))
    tolerances = [10.0**-d for d in range(2, digits + 1)]
    results = {
        tolerance: run_with_budget("solve", write_case(case), "--tolerance", tolerance) for tolerance in tolerances
    }
    errors = {tolerance: scenes.error(case, result, truth) for tolerance, result in results.items()}
    converged = [tolerance for tolerance, result in results.items() if result["converged"]]
    for tolerance, result in results.items():
        figures = f"error {errors[tolerance]:.1e}, estimate {result['error_estimate']:.1e}"
        print(f"{name} at {tolerance:.0e}: {figures}, {result['seconds']['total']:.1f} s", file=sys.stderr)
    over_tolerance = max(errors[tolerance] / tolerance for tolerance in converged)
    over_estimate = max(tally.add(result, errors[tolerance]) for tolerance, result in results.items())
    return [name, min(converged), over_tolerance, over_estimate, truth["error_estimate"]]


def separated_table(tally: Tally) -> None:
    cases = [(name, scenes.reference_case(name), 9) for name in REFERENCE_CASES]
    cases += [(name, scenes.example(name), 9) for name in ("spheroids-in-pipe", "tori-in-slab")]
    cases += [(f"shapes in {periodic}", scenes.open_cell(periodic), 9) for periodic in ("x", "xy")]
    cases += [
        ("spheroid, aspect 1/5", scenes.spheroid(0.04, 0.2), 9),
        ("spheroid, aspect 10", scenes.spheroid(0.4, 0.04), 9),
        ("torus, 1/100", scenes.in_free_space({"shape": "torus", "major_radius": 0.3, "minor_radius": 0.003}), 9),
        ("tube", scenes.tube(), 7),
        ("16 held in a slab", scenes.crowded("slab", 16, "prescribed"), 5),
        ("16 free in a slab", scenes.crowded("slab", 16, "free"), 5),
        ("100 held in a slab", scenes.crowded("slab", 100, "prescribed"), 4),
        ("100 free in a slab", scenes.crowded("slab", 100, "free"), 4),
        ("20 held in a pipe", scenes.crowded("pipe", 20, "prescribed"), 5),
        ("20 free in a pipe", scenes.crowded("pipe", 20, "free"), 5),
        ("20 held in a wavy pipe", scenes.crowded("wavy pipe", 20, "prescribed"), 5),
        ("20 free in a wavy pipe", scenes.crowded("wavy pipe", 20, "free"), 5),
        ("1% from a slab", scenes.near_wall("slab", [0.5, 0.5, 0.202], 0.2, [0.52, 0.5, 0.001]), 5),
        ("1% from a pipe", scenes.near_wall("pipe", [0.5, 0.099, 0], 0.1, [0.51, 0.1995, 0]), 5),
        ("1% from a wavy pipe", scenes.near_wall("pipe-wavy", [0.5, 0.099, 0], 0.1, [0.51, 0.1995, 0]), 4),
    ]
    print_table("Tolerances from 1e-2; the worst ratios", HEADER, (row(tally, *case) for case in cases))


def gaps_table(tally: Tally) -> None:
    rows = (row(tally, *case) for case in gaps.cases())
    print_table(f"Gaps of {gaps.GAP} radii, at tolerances from 1e-2; the worst ratios", HEADER, rows)


def tallied(*tables: Callable[[Tally], None]) -> Callable[[], None]:
    """A part of the study that prints these tables, and then sums up their runs."""

    def part() -> None:
        tally = Tally()
        for table in tables:
            table(tally)
        tally.print()

    return part
