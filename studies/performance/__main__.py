"""Prints the tables of docs/performance.md. Run it with nothing else on the machine."""

import os

# The yardsticks get one core, and the best kernels that their libraries have for it.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_PROC_BIND="false")
for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(name, None)

from studies.performance import cells, cluster, core, gaps, overview, package, packings, point_sum, shear, solver
from studies.product import run_parts

PARTS = {
    "map": overview.table,
    "pairs": core.pair_rates,
    "precompute": core.precompute_times,
    "yardstick": point_sum.against_yardstick,
    "loose": point_sum.loose,
    "scaling": point_sum.scaling,
    "solve": solver.suspensions,
    "iterations": solver.iteration_growth,
    "slabs": solver.slab_growth,
    "packings": packings.tables,
    "sintered": packings.sintered,
    "gaps": gaps.tables,
    "shear": shear.tables,
    "ten-minutes": shear.ten_minutes,
    "cells": cells.tables,
    "free": solver.free_spheres,
    "overhead": solver.periodisation_overhead,
    "python": package.tables,
    "largest": solver.largest_case,
    "two-ranks": cluster.two_ranks,
    "counts": cluster.counts,
    "memory": cluster.memory,
    "walls": cluster.walls,
}
if __name__ == "__main__":
    run_parts(__doc__, PARTS, optional=["ten-minutes", "largest", "two-ranks", "counts", "memory", "walls"])
