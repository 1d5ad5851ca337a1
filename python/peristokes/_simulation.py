"""Bodies that move in time."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from typing import ClassVar

from . import _arguments, _core
from ._arguments import Array, Path
from ._call import Call, call
from ._cases import Case, source_of
from ._records import Result, Shapes, Solved, Table, Tables
from ._settings import Settings, Stores
from ._warnings import Notice, warn

_last_writers: dict[str, Call[str]] = {}
"""The cancelled runs that may still hold their folders."""


class Poses(Table):
    """Where each body is, in the order of the case.

    Attributes
    ----------
    center : ndarray of shape (n, 3)
        It is not wrapped into the cell.
    axis : ndarray of shape (n, 3)
    rotation : ndarray of shape (n, 4)
        The unit quaternion of the turn since time zero, scalar first.
    """

    center: Array
    axis: Array
    rotation: Array

    _shapes: ClassVar[Shapes] = {"center": (3,), "axis": (3,), "rotation": (4,)}


class MovingBodies(Poses):
    """`Poses`, with their rates.

    Attributes
    ----------
    velocity, angular_velocity : ndarray of shape (n, 3)
    """

    velocity: Array
    angular_velocity: Array

    _shapes: ClassVar[Shapes] = Poses._shapes | {"velocity": (3,), "angular_velocity": (3,)}


class State(Result):
    """A simulation at one of its outputs.

    Attributes
    ----------
    time : float
    steps : int
        Since time zero.
    bodies : MovingBodies
    vectors : ndarray of shape (axes, 3)
        The cell's edges. A linear flow carries them along, and they are then the lattice's shortest or nearly.
    stress : ndarray of shape (3, 3), or None
        The mean stress Σ without its trace, under a velocity gradient in ``xyz`` or between sliding walls.
    relative_viscosity : float or None
        Σ : E/(2μ E : E) now, for the imposed strain E.
    error_estimate : float
        Of the bodies' places and turns, in their own sizes. It grows with time, and chaos makes the error grow faster.
    velocity_error_estimate : float
        The largest of the velocities' so far, which the tolerance bounds.
    """

    time: float
    steps: int
    bodies: MovingBodies
    vectors: Array
    stress: Array | None
    relative_viscosity: float | None
    error_estimate: float
    velocity_error_estimate: float

    _tables: ClassVar[Tables] = {"bodies": MovingBodies}
    _summarized = ("time", "steps", "bodies", "relative_viscosity")


class SimulationResult(Solved):
    """The result keys of ``peristokes simulate``, as attributes.

    Attributes
    ----------
    time : float
        The time that was reached.
    stopped : str or None
        Why that is not the end.
    bodies : Poses
    final_vectors : ndarray of shape (axes, 3)
        The edges of the cell in which those centres lie. `vectors` are those at time zero.
    relative_viscosity : float or None
        In a linear flow, its mean over time.
    error_estimate, velocity_error_estimate : float
        As in the last `State`.
    """

    time: float
    steps: int
    stopped: str | None
    bodies: Poses
    final_vectors: Array
    velocity_error_estimate: float
    relative_viscosity: float | None

    _tables: ClassVar[Tables] = {"bodies": Poses}
    _summarized = ("time", "steps", "bodies", "relative_viscosity", "stopped", "error_estimate", "converged")


class Simulation(Iterator[State]):
    """Yields a `State` for each output, and computes it only when asked.

    Attributes
    ----------
    result : SimulationResult or None
        It is there once the states have run out.
    """

    def __init__(self, running: Call[str], out: str | None) -> None:
        self.result: SimulationResult | None = None
        self._running = running
        self._stop = weakref.finalize(self, _stop, running, out)

    def __next__(self) -> State:
        if not self._stop.alive:
            raise StopIteration
        try:
            output = self._running.next_output()
        except BaseException:
            self.close()
            raise
        if output is not None:
            return State(output)
        self._stop.detach()
        self.result = SimulationResult(self._running.result())
        raise StopIteration

    def close(self) -> None:
        """Stop early, as dropping the simulation does too. With `out`, it can be resumed."""
        self._stop()

    def __repr__(self) -> str:
        return f"Simulation({self.result or ('under way' if self._stop.alive else 'stopped')})"


def _stop(running: Call[str], out: str | None) -> None:
    running.cancel()
    if out is not None:
        _last_writers[out] = running


def simulate(
    case: Case,
    *,
    tolerance: float | None = None,
    out: Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    store: Stores = None,
    operators: str | None = None,
    order: int | None = None,
    no_build: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> Simulation:
    """Move a case's bodies in time.

    A run that stops before its end, as when two bodies meet, gives a `ToleranceWarning` with the reason.

    Parameters
    ----------
    case : path or dict
        As for `solve`, with a ``time`` table.
    tolerance : float, optional
        By default it is the case's, or else 1e-6.
    out : path, optional
        A folder for the trajectory, the time series, a picture and a checkpoint. Without one, nothing is written.
    resume, overwrite : bool
        Go on with an earlier run in `out`, or replace it. No other file is ever replaced.
    store, operators, order, no_build, threads, progress
        See `peristokes`.

    Returns
    -------
    Simulation
        An iterator with a `State` for each output, from time zero on.

    Examples
    --------
    A squirmer swims at two thirds of its slip:

    >>> case = {
    ...     "cell": {"periodic": "none"},
    ...     "body": [{"shape": "sphere", "center": [0, 0, 0], "radius": 1, "motion": "free", "slip": [3, 0]}],
    ...     "time": {"end": 1, "output_interval": 0.5},
    ... }
    >>> for state in ps.simulate(case):
    ...     print(f"{state.time} {state.bodies.center[0, 2]:.4f}")
    0.0 0.0000
    0.5 1.0000
    1.0 2.0000
    """
    settings = Settings.of(tolerance, store, operators, order, no_build, threads, progress)
    source, folder = source_of(case), _arguments.folder("out", out)
    if resume and overwrite:
        raise ValueError("resume and overwrite exclude each other")
    if resume and folder is None:
        raise ValueError("resume needs out, the folder of the earlier run")
    if overwrite and folder is None:
        warn("overwrite plays no part without out", Notice)
    read = call(settings, lambda job: source.read(job, "flow"))
    read.check_schedule()
    if folder in _last_writers:
        _last_writers[folder].wait()
        del _last_writers[folder]
    return Simulation(
        Call(settings, lambda job: _core.simulate(job, read, folder, bool(resume), bool(overwrite))), folder
    )
