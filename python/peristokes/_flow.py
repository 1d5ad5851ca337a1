"""The flow of a case, which can be evaluated anywhere once it is solved."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _core
from ._arguments import Array, Path
from ._call import call
from ._cases import Case, Source, source_of
from ._records import Details, Shapes, Solved, Table, Tables
from ._settings import Settings, Stores
from ._transient import Transient
from ._warnings import Notice, warn

T = TypeVar("T")


class Bodies(Table):
    """Each body's load and motion, in the order of the case.

    Attributes
    ----------
    force, torque : ndarray of shape (n, 3)
        Of the fluid on the body, and about its centre.
    velocity, angular_velocity : ndarray of shape (n, 3)
    stresslet : ndarray of shape (n, 3, 3)
    """

    force: Array
    torque: Array
    velocity: Array
    angular_velocity: Array
    stresslet: Array

    _shapes: ClassVar[Shapes] = {
        "force": (3,),
        "torque": (3,),
        "velocity": (3,),
        "angular_velocity": (3,),
        "stresslet": (3, 3),
    }


class Probes(Table):
    """The flow at the case's probes, held to the tolerance.

    It is NaN outside the fluid, and so is a pressure or a gradient that misses the tolerance.

    Attributes
    ----------
    position, velocity : ndarray of shape (n, 3)
    in_fluid, pressure : ndarray of shape (n,)
    velocity_gradient : ndarray of shape (n, 3, 3)
    """

    position: Array
    in_fluid: NDArray[np.bool_]
    velocity: Array
    pressure: Array
    velocity_gradient: Array

    _shapes: ClassVar[Shapes] = {
        "position": (3,),
        "in_fluid": (),
        "velocity": (3,),
        "pressure": (),
        "velocity_gradient": (3, 3),
    }


class Flow(Solved):
    """A solved flow, with the result keys of ``peristokes solve`` as attributes.

    It keeps the density on its surfaces, so further points need no new solve. Where their values would miss the
    tolerance, as the pressure on a surface may, it is refined first. Where no fair cost gets there, as beside a
    contact, they are NaN, with a warning. A pickle holds the results and the case, but not the density: the first
    evaluation after it solves again.

    Attributes
    ----------
    bodies : Bodies
    probes : Probes
    flow_rate, pressure_drop : ndarray of shape (3,), or None
        For each edge of the cell, in ``xyz`` and with a wall.
    mean_velocity, pressure_gradient : ndarray of shape (3,), or None
        The same along the axes.
    stream : ndarray of shape (3,), or None
        In ``x`` and ``xy`` without a wall.
    wall_forces : ndarray of shape (2, 3), or None
        On a slab's lower and upper wall, over one cell with `pressure_origin` in its middle.
    pressure_origin : ndarray of shape (3,), or None
        Where the pressure is zero, unless that is far away.
    error_estimate : float
        Relative to the largest result of each kind.
    fields_error_estimate : float or None
        The same for the probes' pressures and gradients.
    """

    bodies: Bodies
    probes: Probes
    flow_rate: Array | None
    pressure_drop: Array | None
    mean_velocity: Array | None
    pressure_gradient: Array | None
    closed_directions: Array
    stream: Array | None
    wall_forces: Array | None
    pressure_origin: Array | None
    fields_error_estimate: float | None
    unknowns: int
    busiest_rank: Details

    _tables: ClassVar[Tables] = {"bodies": Bodies, "probes": Probes}
    _summarized = ("bodies", "probes", "flow_rate", "pressure_drop", "stream", "error_estimate", "converged")

    def __init__(self, source: Source, settings: Settings, out: str | None) -> None:
        def work(job: _core.Job) -> tuple[bytes, _core.Flow]:
            case = source.read(job, "flow")
            return case.fingerprint(), _core.solve(job, case, out)

        self._fingerprint, solved = call(settings, work)
        super().__init__(solved.report())
        self._source, self._settings, self._solved = source, settings, Transient(solved)

    def velocity_at(self, points: ArrayLike) -> Array:
        """Evaluate the velocity.

        Parameters
        ----------
        points : array_like of shape (..., 3)
            In any image of the cell. One call for many points is far quicker than many calls.

        Returns
        -------
        ndarray of shape (..., 3)
            NaN inside a body, beyond a wall, or where the tolerance is out of reach.

        Examples
        --------
        >>> slab = {
        ...     "cell": {"periodic": "xy", "length": 1},
        ...     "wall": {"shape": "slab", "height": 1},
        ...     "flow": {"pressure_drop": [8, 0, 0]},
        ... }
        >>> ps.solve(slab).velocity_at([[0, 0, 0.25], [0, 0, 0.5], [0, 0, 2]])[:, 0].round(6)
        array([0.75, 1.  ,  nan])
        """
        return self._evaluate(_core.Flow.velocities, points)

    def pressure_at(self, points: ArrayLike) -> Array:
        """Evaluate the pressure, its mean gradient included.

        Parameters
        ----------
        points : array_like of shape (..., 3)

        Returns
        -------
        ndarray of shape (...)
            NaN inside a body, beyond a wall, or where the tolerance is out of reach.
        """
        return self._evaluate(_core.Flow.pressures, points)

    def velocity_gradient_at(self, points: ArrayLike) -> Array:
        """Evaluate the velocity's gradient.

        Parameters
        ----------
        points : array_like of shape (..., 3)

        Returns
        -------
        ndarray of shape (..., 3, 3)
            Row i has ∂uᵢ/∂xⱼ. It is NaN inside a body, beyond a wall, or where the tolerance is out of reach.
        """
        return self._evaluate(_core.Flow.gradients, points)

    def write(self, out: Path, *, grid: ArrayLike | None = None) -> None:
        """Write the files of ``peristokes solve --out``: ``result.json``, ``bodies.csv``, VTK files and a picture.

        Parameters
        ----------
        out : path
            The folder, which is made if it is missing. Only an earlier solve's files are replaced: any other file of
            these names, an input, or another kind of run gives a `ValueError`.
        grid : three ints, optional
            The points of the velocity grid along each axis. By default they are the case's.
        """
        folder, counts = _arguments.path("out", out), _arguments.grid(grid)
        self._with_density(lambda solved, job: solved.write(job, folder, counts))

    def _evaluate(self, field: Callable[[_core.Flow, _core.Job, Array], Array], points: ArrayLike) -> Array:
        array = _arguments.numbers("points", points)
        array = array.reshape(0, 3) if array.shape == (0,) else array
        if array.shape[-1:] != (3,):
            raise ValueError(f"points must have the shape (..., 3), but has {array.shape}")
        values = self._with_density(lambda solved, job: field(solved, job, array.reshape(-1, 3)))
        return values.reshape(array.shape[:-1] + values.shape[1:])

    def _with_density(self, use: Callable[[_core.Flow, _core.Job], T]) -> T:
        def work(job: _core.Job) -> T:
            with self._solved.use(lambda: self._solve_again(job)) as solved:
                return use(solved, job)

        if self._solved.is_lost():
            warn("the flow's density was lost in a pickle or a fork; solving the case again", Notice)
        return call(self._settings, work)

    def _solve_again(self, job: _core.Job) -> _core.Flow:
        case = self._source.read(job, "flow")
        if case.fingerprint() != self._fingerprint:
            raise ValueError("the case's files have changed since this flow was solved\n  help: solve it again")
        return _core.solve(job, case, None)


def solve(
    case: Case,
    *,
    tolerance: float | None = None,
    out: Path | None = None,
    store: Stores = None,
    operators: str | None = None,
    order: int | None = None,
    no_build: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> Flow:
    """Solve for the flow that a case describes.

    Parameters
    ----------
    case : path or dict
        A case file, or a dict with the same keys. A table is a dict, ``[[body]]`` a list of dicts, and any list may be
        an array. Files that a dict names are relative to the working directory.
    tolerance : float, optional
        The error wanted in each kind of result, relative to its largest. By default it is the case's, or else 1e-6.
    out : path, optional
        A folder for the files of `Flow.write`.
    store, operators, order, no_build, threads, progress
        See `peristokes`.

    Returns
    -------
    Flow

    Examples
    --------
    Stokes's drag:

    >>> flow = ps.solve({
    ...     "cell": {"periodic": "none"},
    ...     "flow": {"velocity": [1, 0, 0]},
    ...     "body": [{"shape": "sphere", "center": [0, 0, 0], "radius": 1}],
    ... })
    >>> print(f"{flow.bodies.force[0, 0] / np.pi:.5f}")
    6.00000
    >>> print(f"{flow.pressure_at([-2, 0, 0]):.5f}")
    0.37500
    """
    settings = Settings.of(tolerance, store, operators, order, no_build, threads, progress)
    return Flow(source_of(case), settings, _arguments.folder("out", out))
