"""The manufactured solution on 25 singly periodic spheres."""

import matplotlib.pyplot as plt
import numpy as np

from studies.product import ROOT, cargo_bench, print_table

FIGURES = ROOT / "docs" / "figures"

# The paper's errors by (panels, fourier), and by order and levels.
PAPER_DIGITS = {(2, 16): 8.6e-5, (3, 24): 2.2e-7, (6, 32): 5.1e-10}
LEVELS = [1, 2, 4, 6, 8, 10, 15, 20]
PAPER_LEVELS = {
    8: [6.2e-3, 2.4e-3, 2.1e-4, 4.1e-5, 4.1e-5, 4.1e-5, 4.1e-5, 4.1e-5],
    12: [6.2e-3, 2.4e-3, 2.1e-4, 1.4e-5, 8.6e-7, 5.4e-8, 1.2e-9, 1.2e-9],
    16: [6.2e-3, 2.4e-3, 2.1e-4, 1.4e-5, 8.6e-7, 5.4e-8, 3.1e-11, 6.3e-11],
}


def errors(solves: list[tuple[int, int, float, int, int]]) -> list[float]:
    """Each solve is (panels, fourier, tolerance, order, levels), where order 0 follows the tolerance."""
    rows = (",".join(map(str, solve)) for solve in solves)
    return [float(line) for line in cargo_bench("manufactured", str(ROOT / "examples/spheres-25.csv"), *rows).split()]


def tolerance_for(panels: int, fourier: int) -> float:
    """Below the discretisation's error, which falls fivefold with each resolved degree."""
    return float(np.clip(0.2 ** min(fourier / 2, 10 * panels), 1e-10, 1e-3))


def digits() -> None:
    ours = errors([(*key, tolerance_for(*key), 0, 45) for key in PAPER_DIGITS])
    rows = ([*key, error, theirs] for (key, theirs), error in zip(PAPER_DIGITS.items(), ours, strict=True))
    print_table("Digits", ["Panels", "Fourier", "Error", "The paper's"], rows)


def error_map() -> None:
    panels, fouriers = [1, 2, 3, 4, 6, 8], [4, 8, 12, 16, 20, 24, 28, 32, 48, 80]
    found = errors([(p, f, tolerance_for(p, f), 0, 45) for p in panels for f in fouriers])
    powers = np.log10(found).reshape(len(panels), -1)
    figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
    figure.colorbar(axes.imshow(powers, origin="lower", vmin=-11, vmax=0), label="log₁₀ of the error")
    for (row, column), power in np.ndenumerate(powers):
        axes.text(column, row, f"{power:.1f}", ha="center", va="center", color="black" if power > -4 else "white")
    axes.set_xticks(range(len(fouriers)), map(str, fouriers))
    axes.set_yticks(range(len(panels)), map(str, panels))
    axes.set(xlabel="Fourier nodes", ylabel="Panels")
    figure.savefig(FIGURES / "error-map.png")


def levels() -> None:
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    columns = []
    for order, theirs in PAPER_LEVELS.items():
        # Coarse hierarchies and low orders need no fine surfaces to show their error.
        floors = [max(1e-4 * 0.25**depth, 10.0 ** (1 - order), 1e-11) for depth in LEVELS]
        ours = errors([(2, 28 if t > 1e-8 else 40, t, order, n) for t, n in zip(floors, LEVELS, strict=True)])
        (line,) = axes.semilogy(LEVELS, ours, "o-", label=f"order {order}")
        axes.semilogy(LEVELS, theirs, "x:", color=line.get_color(), label=f"order {order}, the paper")
        columns += [ours, theirs]
    axes.set(xlabel="Levels", ylabel="Error", xticks=LEVELS)
    axes.legend()
    figure.savefig(FIGURES / "levels.png")
    header = ["Levels", *(name for order in PAPER_LEVELS for name in (f"Order {order}", "The paper's"))]
    print_table("Levels", header, zip(LEVELS, *columns, strict=True))
