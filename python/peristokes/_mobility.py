"""From the loads on free bodies to their motions."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import _arguments
from ._arguments import Periodic
from ._cases import BareSpheres, Case, Source, is_case, source_of
from ._settings import Settings, Stores

if TYPE_CHECKING:
    from ._linear_operator import Mobility


def mobility(
    centers: ArrayLike | Case,
    radii: ArrayLike | None = None,
    *,
    periodic: Periodic | None = None,
    cell: ArrayLike | None = None,
    viscosity: float | None = None,
    tolerance: float | None = None,
    store: Stores = None,
    operators: str | None = None,
    order: int | None = None,
    no_build: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> Mobility:
    """Set up the matrix that takes the spheres' forces and torques to their velocities and angular velocities.

    It has all many-body effects and the flow in narrow gaps, and is symmetric and positive to the tolerance. In ``xyz``
    the mean velocity over the cell is zero. In ``x`` and ``xy`` without a wall, the forces must add up to zero,
    but for their rounding.

    Parameters
    ----------
    centers : array_like of shape (n, 3), path or dict
        The spheres' centres, in any image of the cell. Or else a case, for other shapes and for walls: all of its
        bodies are freed, and its flow, loads and slips play no part.
    radii : float or array_like of shape (n,)
        The spheres may touch, but not overlap.
    periodic : {"xyz", "xy", "x", "none"}, optional
        Give this, `cell`, or both. With a cell, it is ``"xyz"`` by default.
    cell : float or array_like, optional
        A length, one for each periodic axis, or the edges as rows. By default it is 1, with a `Notice`.
    viscosity : float, optional
        By default it is 1.
    tolerance : float, optional
        The error wanted in a product, relative to its largest motion. By default it is 1e-3, or a case's own.
    store, operators, order, no_build, threads, progress
        See `peristokes`.

    Returns
    -------
    Mobility

    Examples
    --------
    Two spheres that are pushed together across a gap of 0.01 radii feel Brenner's resistance:

    >>> m = ps.mobility([[0, 0, 0], [2.01, 0, 0]], 1.0, periodic="none", tolerance=1e-4)
    >>> loads = np.zeros((2, 6))
    >>> loads[:, 0] = [1, -1]
    >>> motions = (m @ loads.ravel()).reshape(2, 6)
    >>> print(f"{1 / (6 * np.pi * motions[0, 0]):.2f}")
    53.42
    """
    from ._linear_operator import Mobility

    settings = Settings.of(tolerance, store, operators, order, no_build, threads, progress)
    return Mobility(_bodies(centers, radii, periodic, cell, viscosity), settings)


def _bodies(
    centers: ArrayLike | Case,
    radii: ArrayLike | None,
    periodic: Periodic | None,
    cell: ArrayLike | None,
    viscosity: float | None,
) -> Source:
    if is_case(centers):
        for name, value in {"radii": radii, "periodic": periodic, "cell": cell, "viscosity": viscosity}.items():
            if value is not None:
                raise ValueError(f"{name} goes with an array of centers; a case has its own")
        return source_of(centers)
    viscosity = 1.0 if viscosity is None else _arguments.between("viscosity", viscosity, 0, float("inf"))
    return BareSpheres(*_arguments.spheres(centers, radii), *_arguments.periodic_cell(periodic, cell), viscosity)
