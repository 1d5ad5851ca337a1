"""The permeability tensor by `peclet-flow`, a cut-cell voxel solver, at its fastest settings for jammed spheres."""

import math
import time

import numpy as np
from peclet import flow

from studies.product import Array

# Over the cell size squared. It was the fastest of 0.06 to 50.
TIME_STEP = 0.3
# The loosest settings that keep the solver's own error below that of its grid.
STEADY = {"rtol": 2e-3, "slow_rate": 0.9, "num_passes": 1, "max_steps": 600}
PRESSURE = {"max_iter": 200, "rtol": 1e-5}


def signed_distance(spheres: Array, axes: list[Array]) -> Array:
    """To the nearest surface in the unit cell, and negative in the solid."""
    nearest = np.full([len(axis) for axis in axes], np.inf)
    for sphere in spheres:
        offsets = [axis - center - np.round(axis - center) for axis, center in zip(axes, sphere[:3], strict=True)]
        x, y, z = np.meshgrid(*offsets, indexing="ij", sparse=True)
        np.minimum(nearest, np.sqrt(x * x + y * y + z * z) - sphere[3], out=nearest)
    return np.asfortranarray(nearest)


def flow_along_x(spheres: Array, cells: int) -> tuple[Array, float]:
    """The superficial velocity under a unit gradient, and the seconds that it took once the voxels were made."""
    solver = flow.Solver((cells,) * 3, extent=(1.0,) * 3)
    distance = signed_distance(spheres, [np.asarray(axis) for axis in solver.cell_centers()])
    start = time.perf_counter()
    solver.set_rho(1.0)
    solver.set_mu(1.0)
    solver.set_advection(False)
    solver.set_body_force((1.0, 0.0, 0.0))
    solver.set_dt(TIME_STEP / cells**2)
    solver.set_pressure_multigrid(True, levels=int(math.log2(cells)) - 1)
    solver.set_pressure_pcg(True, **PRESSURE)
    solver.set_solid(distance, cutcell_pressure=True)
    flow.march_to_steady(solver, lambda: float(solver.get_u().mean()), **STEADY)
    seconds = time.perf_counter() - start
    return np.array([solver.get_u().mean(), solver.get_v().mean(), solver.get_w().mean()]), seconds


def permeability(spheres: Array, cells: int) -> tuple[Array, float]:
    """The tensor and the seconds of three runs, each with another axis turned to x."""
    columns, total = [], 0.0
    for axis in range(3):
        turned = np.column_stack([np.roll(spheres[:, :3], -axis, axis=1), spheres[:, 3]])
        velocity, seconds = flow_along_x(turned, cells)
        columns.append(np.roll(velocity, axis))
        total += seconds
    return np.column_stack(columns), total
