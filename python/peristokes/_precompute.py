"""Builds operator sets ahead of their use."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _arguments, _core
from ._arguments import Periodic
from ._call import call
from ._records import Result
from ._settings import Settings, Stores


class OperatorSet(Result):
    """An operator set in a store.

    Attributes
    ----------
    hash : str
        Its name, which other calls take as `operators`.
    periodic : str
    order, levels : int
    shape : str or None
        The edges of its boxes, unless they are cubes.
    """

    hash: str
    periodic: str
    order: int
    levels: int
    shape: str | None


def precompute(
    periodic: Periodic = "xyz",
    *,
    cell: ArrayLike | None = None,
    tolerance: float | None = None,
    order: int | None = None,
    store: Stores = None,
    threads: int | None = None,
    progress: bool = False,
) -> OperatorSet:
    """Build an operator set and keep it in the first writable store, unless one has it.

    Other calls build what they miss by themselves. This one does so once before many workers start, or for a machine
    that may not write.

    Parameters
    ----------
    periodic : {"xyz", "xy", "x", "none"}
    cell : float or array_like, optional
        A length, one for each periodic axis, or the edges as rows. Only its shape matters; the default is a cube.
    tolerance : float, optional
        Take the order that meets this in a sum. By default it is 1e-6. A dense packing needs a higher order.
    order : int, optional
        From 4 to 18. It overrides the tolerance.
    store, threads, progress
        See `peristokes`.

    Returns
    -------
    OperatorSet

    Examples
    --------
    >>> built = ps.precompute("xyz", order=6)
    >>> k = ps.permeability([[0, 0, 0]], 0.3, cell=1, operators=built.hash)
    >>> k.operators.order
    6
    """
    settings = Settings.of(tolerance, store, order=order, threads=threads, progress=progress)
    size = _arguments.cell(cell, periodic)
    return OperatorSet(call(settings, lambda job: _core.precompute(job, periodic, size)))
