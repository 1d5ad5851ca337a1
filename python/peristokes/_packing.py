"""Packings, as other programs write them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from . import _arguments, _core
from ._arguments import Array, Path
from ._call import call
from ._cases import ReadOptions, Spheres
from ._settings import Settings
from ._warnings import Notice, warn


@dataclass(frozen=True, eq=False, repr=False)
class Packing:
    """The spheres of a file. `permeability` and `viscosity` take it whole, or its arrays.

    Attributes
    ----------
    centers : ndarray of shape (n, 3)
        In the order of the file, without periodic copies.
    radii : ndarray of shape (n,)
    cell : ndarray of shape (3, 3), or None
        Each row is an edge. Only a bed may have none.
    periodic : tuple of three bools
        Whether the packing repeats along each edge. Unless it does along all, it is a bed.
    clumps : list of int or None
        For each sphere, the rigid particle that it forms with others.
    bed : bool or None
        What `read_packing` was told.
    """

    centers: Array
    radii: Array
    cell: Array | None
    periodic: tuple[bool, ...]
    clumps: list[int | None]
    bed: bool | None = None

    def __repr__(self) -> str:
        kind = "periodic" if all(self.periodic) else "a bed"
        return f"Packing({len(self.radii)} spheres with radii from {self.radii.min():.4g} to {self.radii.max():.4g}, {kind})"


def read_packing(
    path: Path,
    *,
    cell: ArrayLike | None = None,
    columns: str | Sequence[str] | None = None,
    radius: float | None = None,
    frame: int | None = None,
    bed: bool | None = None,
    shrink: float | None = None,
    allow_overlaps: bool = False,
    threads: int | None = None,
) -> Packing:
    """Read spheres as another program wrote them.

    Parameters
    ----------
    path : path
        Text columns, a LAMMPS or LIGGGHTS dump or data file, YADE, MercuryDPM, GSD, VTK, extended XYZ, ``.sph``,
        ``.xyzd``, or Lubachevsky–Stillinger or Torquato–Jiao output; plain, or compressed with gzip or zstd.
    cell : float or array_like, optional
        A length, three lengths or the 3 × 3 edges, for a file that gives none.
    columns : str or list of str, optional
        Names every column, as in ``"id,x,y,z,r"``. ``d`` is a diameter, and unknown names are skipped.
    radius : float, optional
        Of every sphere, for a file that gives no sizes.
    frame : int, optional
        Counted from 1. By default it is the last whole one.
    bed : bool, optional
        Whether the packing is a bed that is not periodic. By default its file says.
    shrink : float, optional
        Multiplies every radius.
    allow_overlaps : bool
        Go on although spheres overlap grossly throughout the packing.
    threads : int, optional
        By default, as many as this process may use cores.

    Returns
    -------
    Packing

    Examples
    --------
    >>> packing = ps.read_packing("examples/spheres-20.csv")
    >>> packing.centers.shape, packing.radii.shape, packing.cell.shape
    ((20, 3), (20,), (3, 3))
    """
    name = _arguments.path("path", path)
    options = ReadOptions.of(
        cell=cell, columns=columns, radius=radius, frame=frame, bed=bed, shrink=shrink, allow_overlaps=allow_overlaps
    )
    packing = Packing(
        *call(Settings.of(threads=threads), lambda job: _core.read_packing(job, name, options)), bed=options.bed
    )
    if bed is None and not all(packing.periodic):
        cure = "give `permeability` the packing itself, or its arrays with bed=True"
        warn(f"{name} is a bed that is not periodic; for its inner region, {cure}", Notice)
    return packing


def spheres_of(packing: Packing, options: ReadOptions) -> Spheres:
    centers, radii = _arguments.spheres(packing.centers, packing.radii)
    edges = None if packing.cell is None else _arguments.vectors("cell", packing.cell, 3).tolist()
    is_open = tuple(not repeats for repeats in packing.periodic)
    if options.bed is None and packing.bed is False:
        options = replace(options, bed=False)
    return Spheres(centers, radii, options, edges, is_open, packing.clumps)
