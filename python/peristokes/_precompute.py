"""Builds operator sets ahead of their use."""

from __future__ import annotations

import os
from typing import overload

from numpy.typing import ArrayLike

from . import _arguments, _core
from ._arguments import PERIODIC_AXES, Periodic
from ._call import call
from ._cases import Case, File, Purpose, ReadOptions, Source, Text, is_case, source_of
from ._packing import Packing, spheres_of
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


@overload
def precompute(  # type: ignore[overload-overlap]
    periodic: Periodic = ...,
    *,
    cell: ArrayLike | None = ...,
    tolerance: float | None = ...,
    order: int | None = ...,
    store: Stores = ...,
    threads: int | None = ...,
    progress: bool = ...,
) -> OperatorSet: ...
@overload
def precompute(
    periodic: Case | Packing,
    *,
    bed: bool | None = ...,
    allow_overlaps: bool = ...,
    cell: ArrayLike | None = ...,
    tolerance: float | None = ...,
    order: int | None = ...,
    store: Stores = ...,
    threads: int | None = ...,
    progress: bool = ...,
) -> list[OperatorSet]: ...
def precompute(
    periodic: Periodic | Case | Packing = "xyz",
    *,
    bed: bool | None = None,
    allow_overlaps: bool = False,
    cell: ArrayLike | None = None,
    tolerance: float | None = None,
    order: int | None = None,
    store: Stores = None,
    threads: int | None = None,
    progress: bool = False,
) -> OperatorSet | list[OperatorSet]:
    """Build an operator set, or all that a run may need, into the first writable store, unless one has them.

    Other calls build what they miss by themselves. This one does so once before many workers start, or for a machine
    that may not write.

    Parameters
    ----------
    periodic : {"xyz", "xy", "x", "none"}, path, dict or Packing
        The periodicity of one set. Or else a case or a packing, for the orders that its run may rise to and the stages
        of a cell that deforms.
    bed, allow_overlaps
        For a packing, as in `permeability`.
    cell : float or array_like, optional
        A length, one for each periodic axis, or the edges as rows. For one set only its shape matters, which by
        default is a cube.
    tolerance : float, optional
        That of the run. One set gets the order that meets this in a sum, by default 1e-6.
    order : int, optional
        From 4 to 18. It overrides the tolerance.
    store, threads, progress
        See `peristokes`.

    Returns
    -------
    OperatorSet, or a list of them for a case or a packing

    Examples
    --------
    >>> built = ps.precompute("xyz", order=6)
    >>> k = ps.permeability([[0, 0, 0]], 0.3, cell=1, operators=built.hash)
    >>> k.operators.order
    6
    """
    settings = Settings.of(tolerance, store, order=order, threads=threads, progress=progress)
    if _is_one_set(periodic):
        if bed is not None or allow_overlaps:
            raise ValueError("bed and allow_overlaps go with a packing, not with a periodicity")
        name = str(periodic)
        size = _arguments.cell(cell, name)
        return OperatorSet(call(settings, lambda job: _core.precompute(job, name, size)))

    options = ReadOptions.of(cell=cell, bed=bed, allow_overlaps=allow_overlaps)
    source = spheres_of(periodic, options) if isinstance(periodic, Packing) else source_of(periodic, options)
    reports = call(settings, lambda job: _core.precompute_case(job, source.read(job, _purpose(source))))
    return [OperatorSet(report) for report in reports]


def _is_one_set(subject: object) -> bool:
    """A word that names no file is a periodicity, if a misspelt one."""
    if isinstance(subject, str):
        return subject in PERIODIC_AXES or subject.isalpha() and not os.path.exists(subject)
    return not isinstance(subject, Packing) and not is_case(subject)


def _purpose(source: Source) -> Purpose:
    """As for the command: a case describes a flow, and a packing a permeability."""
    is_flow = isinstance(source, Text) or isinstance(source, File) and source.path.lower().endswith(".toml")
    return "flow" if is_flow else "permeability"
