"""What a packing does as a whole: its permeability, and its viscosity as a suspension."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _arguments, _core
from ._arguments import Array, Path
from ._call import call
from ._cases import Case, ReadOptions, Source, Spheres, is_case, source_of
from ._packing import Packing, spheres_of
from ._records import Details, Solved
from ._settings import Settings, Stores


class Permeability(Solved):
    """The result keys of ``peristokes permeability``, as attributes.

    Attributes
    ----------
    permeability : ndarray of shape (3, 3)
        K, for superficial velocity = −K · pressure gradient / viscosity. It is NaN along an axis that is not periodic.
    porosity : float
    closed_directions : ndarray of shape (n, 3)
        The directions along which the pores do not connect, so that K is exactly zero. Mostly there are none.
    error_estimate : float
        Relative to the tensor's largest entry.
    conductance : float or None
        With a wall: the flow rate along x through one cell, at unit viscosity and unit pressure gradient.
    region : ndarray of shape (2, 3), or None
        Of a bed: opposite corners of the inner region, to which the tensor and the porosity belong.
    sampling_error : float or None
        Of a bed: the relative standard error of the diagonal's mean.
    """

    permeability: Array
    porosity: float
    closed_directions: Array
    conductance: float | None
    kozeny_carman: float | None
    bodies: int
    spheres: int
    region: Array | None
    bed: Details | None
    sampling_error: float | None
    unknowns: int

    _summarized = ("permeability", "conductance", "porosity", "error_estimate", "sampling_error", "converged")


class Viscosity(Solved):
    """The result keys of ``peristokes viscosity``, as attributes.

    Attributes
    ----------
    relative_viscosity : float
        The suspension's over the fluid's, as the mean over all strains.
    viscosity_tensor : ndarray of shape (5, 5)
        Takes a strain to the mean stress over 2μ.
    volume_fraction : float
    error_estimate : float
    """

    relative_viscosity: float
    viscosity_tensor: Array
    volume_fraction: float
    einstein: float
    bodies: int
    unknowns: int

    _summarized = ("relative_viscosity", "volume_fraction", "error_estimate", "converged")


def permeability(
    centers: ArrayLike | Packing | Case,
    radii: ArrayLike | None = None,
    cell: ArrayLike | None = None,
    *,
    tolerance: float | None = None,
    bed: bool | None = None,
    allow_overlaps: bool = False,
    out: Path | None = None,
    grid: ArrayLike | None = None,
    store: Stores = None,
    operators: str | None = None,
    order: int | None = None,
    no_build: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> Permeability:
    """Find the permeability tensor of held spheres, which may touch and overlap.

    Parameters
    ----------
    centers : array_like of shape (n, 3), Packing, path or dict
        The spheres' centres, in any image of the cell. Or else the whole medium: a `Packing`, a packing's file, or a
        case with bodies of any shape and a wall.
    radii : float or array_like of shape (n,)
    cell : float or array_like, optional
        A length, three lengths or the 3 × 3 edges. Without one, spheres that suit a unit cube get that.
    tolerance : float, optional
        The error wanted, relative to the tensor's largest entry. By default it is 1e-3, or 1e-2 for a bed.
    bed : bool, optional
        Whether the spheres are a bed that is not periodic, so that the results are those of an inner region. It must
        be given if they look poured or walled. False repeats their cell as it is.
    allow_overlaps : bool
        Go on although spheres overlap grossly throughout the packing.
    out : path, optional
        A folder for ``result.json`` and, for the flow along x, ``bodies.csv``, VTK files and a picture.
    grid : three ints, optional
        The points of the velocity grid in `out`, along each axis.
    store, operators, order, no_build, threads, progress
        See `peristokes`.

    Returns
    -------
    Permeability

    Examples
    --------
    Touching spheres in a body-centred array:

    >>> k = ps.permeability([[0, 0, 0], [1, 1, 1]], 3**0.5 / 2, cell=2)
    >>> print(f"{k.permeability[0, 0]:.1e} at porosity {k.porosity:.2f}")
    1.5e-03 at porosity 0.32
    """
    settings = Settings.of(tolerance, store, operators, order, no_build, threads, progress)
    source = _medium(centers, radii, ReadOptions.of(cell=cell, bed=bed, allow_overlaps=allow_overlaps))
    folder, counts = _arguments.folder("out", out), _arguments.grid(grid)
    return Permeability(
        call(settings, lambda job: _core.permeability(job, source.read(job, "permeability"), folder, counts))
    )


def viscosity(
    centers: ArrayLike | Packing | Case,
    radii: ArrayLike | None = None,
    cell: ArrayLike | None = None,
    *,
    tolerance: float | None = None,
    bed: bool | None = None,
    shrink: float | None = None,
    out: Path | None = None,
    store: Stores = None,
    operators: str | None = None,
    order: int | None = None,
    no_build: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> Viscosity:
    """Find the viscosity of a suspension of free spheres, where they are now.

    Parameters
    ----------
    centers : array_like of shape (n, 3), Packing, path or dict
        The spheres' centres, in any image of the cell. Or else the whole suspension: a `Packing`, a packing's file, or
        a case with bodies of any shape.
    radii : float or array_like of shape (n,)
    cell : float or array_like, optional
        A length, three lengths or the 3 × 3 edges. Without one, spheres that suit a unit cube get that.
    tolerance : float, optional
        The relative error wanted. By default it is 1e-3.
    bed : bool, optional
        False repeats the cell as it is, although the spheres look poured or walled, or their file says so.
    shrink : float, optional
        Multiplies every radius, since free spheres may not overlap.
    out : path, optional
        A folder for ``result.json``.
    store, operators, order, no_build, threads, progress
        See `peristokes`.

    Returns
    -------
    Viscosity

    Examples
    --------
    Einstein's coefficient:

    >>> fraction = 4 / 3 * np.pi * 0.05**3
    >>> dilute = ps.viscosity([[0, 0, 0]], 0.05, cell=1, tolerance=1e-6)
    >>> print(f"{(dilute.relative_viscosity - 1) / fraction:.2f}")
    2.50
    """
    settings = Settings.of(tolerance, store, operators, order, no_build, threads, progress)
    source = _medium(centers, radii, ReadOptions.of(cell=cell, bed=bed, shrink=shrink))
    folder = _arguments.folder("out", out)
    return Viscosity(call(settings, lambda job: _core.viscosity(job, source.read(job, "viscosity"), folder)))


def _medium(centers: ArrayLike | Packing | Case, radii: ArrayLike | None, options: ReadOptions) -> Source:
    if not isinstance(centers, Packing) and not is_case(centers):
        return Spheres(*_arguments.spheres(centers, radii), options)
    if radii is not None:
        raise ValueError("radii goes with an array of centers, but centers is a whole packing or case")
    return spheres_of(centers, options) if isinstance(centers, Packing) else source_of(centers, options)
