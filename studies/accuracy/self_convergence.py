"""The velocity at the probes at fixed discretisations, against a much finer one."""

from collections.abc import Iterator

from studies.accuracy import scenes
from studies.product import Array, Json, print_table, solve

PANELS, FOURIER = (2, 6, 10), (16, 32, 64)

# The paper's errors for its own scenes of each kind: a row for each of PANELS.
PAPER: dict[str, list[list[float | str]]] = {
    "pipe": [[9.3e-7, 9.3e-7, 9.3e-7], [3.4e-8, 3.5e-8, 3.5e-8], [4.4e-8, 2.4e-8, 1.4e-8]],
    "slab": [[1.1e-4, 6.1e-5, 6.1e-5], [1.1e-4, 2.8e-7, 2.0e-9], [1.1e-4, 2.8e-7, 1.1e-9]],
    "suspension": [["–", 2.3e-4, 2.5e-4], ["–", 1.5e-5, 1.1e-7], ["–", 1.5e-5, 5.4e-8]],
}


def rows(name: str, case: Json, finest: tuple[int, int], tolerance: float) -> Iterator[list[object]]:
    def velocities(panels: int, fourier: int) -> Array:
        accuracy = {"panels": panels, "fourier": fourier, "tolerance": tolerance, "gmres_tolerance": tolerance / 10}
        return scenes.kinds(solve(case | {"accuracy": accuracy}))["probes"]

    truth = velocities(*finest)
    for panels, theirs in zip(PANELS, PAPER[name], strict=True):
        ours = [scenes.largest(velocities(panels, fourier) - truth) / scenes.largest(truth) for fourier in FOURIER]
        yield [name, panels, *(value for pair in zip(ours, theirs, strict=True) for value in pair)]


def tables() -> None:
    studies = [
        ("pipe", scenes.reference_case("pipe"), (18, 96), 1e-10),
        ("slab", scenes.example("tori-in-slab"), (14, 96), 1e-10),
        ("suspension", scenes.suspension_25(), (6, 96), 1e-8),
    ]
    header = ["Scene", "Panels", *(name for fourier in FOURIER for name in (f"Fourier {fourier}", "The paper's"))]
    print_table("Self-convergence", header, (row for study in studies for row in rows(*study)))
