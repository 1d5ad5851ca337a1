"""The flow of point sources and all their periodic images."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _arguments, _core
from ._arguments import Array, CellSize, Periodic
from ._call import call
from ._records import Details, Record
from ._settings import Settings, Stores
from ._transient import Transient


class SumFields(Record):
    """The fields at each target, with the result keys of ``peristokes sum``.

    Attributes
    ----------
    velocity : ndarray of shape (targets, 3)
    pressure : ndarray of shape (targets,), or None
        In ``xyz`` it is the periodic part, whose mean is zero.
    gradient : ndarray of shape (targets, 3, 3), or None
        Row i has ∂uᵢ/∂xⱼ.
    error_estimate : float
        Of the least accurate field, relative to its largest value.
    """

    velocity: Array
    pressure: Array | None
    gradient: Array | None
    converged: bool
    error_estimate: float
    sources: int
    targets: int
    operators: Details
    seconds: Details
    version: str
    tolerance: float | None

    _summarized = ("sources", "targets", "error_estimate", "converged")


@dataclass(frozen=True)
class Points:
    """Checked; the compiled part reads these fields by name."""

    sources: Array
    targets: Array
    periodic: str
    cell: CellSize


class SumPlan:
    """The velocity that point sources and all their periodic images cause at given targets.

    Plan once, and evaluate for any strengths. With r = target − source, at unit viscosity:

    ================  =============================
    Stokeslet f       (f/|r| + r (r·f)/|r|³) / 8π
    stresslet (q, n)  3 r (r·q)(r·n) / (4π |r|⁵)
    rotlet t          (t × r) / (8π |r|³)
    ================  =============================

    A source adds nothing at its own position, but its images do. In ``xyz`` the mean velocity is zero, and a mean
    pressure gradient balances any net force. In ``x`` and ``xy`` the forces must add up to zero, but for their
    rounding, which is removed with a `Notice`.

    Parameters
    ----------
    sources : array_like of shape (n, 3)
        In any image of the cell.
    targets : array_like of shape (m, 3), optional
        By default they are the sources.
    periodic : {"xyz", "xy", "x", "none"}, optional
        Give this, `cell`, or both. With a cell, it is ``"xyz"`` by default.
    cell : float or array_like, optional
        A length, one for each periodic axis, or the edges as rows. By default it is 1, with a `Notice`.
    tolerance : float, optional
        The error wanted, relative to the largest value of each field. By default it is 1e-6. Strengths whose far
        fields cancel raise the order, which the plan then keeps.
    store, operators, order, no_build, threads, progress
        See `peristokes`.

    Examples
    --------
    Hasimoto's constant for the simple cubic lattice:

    >>> plan = ps.SumPlan([[0.2, 0.3, 0.4]], periodic="xyz", cell=1.0)
    >>> print(f"{6 * np.pi * plan.evaluate(stokeslets=[[1, 0, 0]])[0, 0]:.5f}")
    -2.83730
    """

    def __init__(
        self,
        sources: ArrayLike,
        targets: ArrayLike | None = None,
        *,
        periodic: Periodic | None = None,
        cell: ArrayLike | None = None,
        tolerance: float | None = None,
        store: Stores = None,
        operators: str | None = None,
        order: int | None = None,
        no_build: bool = False,
        threads: int | None = None,
        progress: bool = False,
    ) -> None:
        self._settings = Settings.of(tolerance, store, operators, order, no_build, threads, progress)
        # A higher order plans again, by when the user's arrays may have changed.
        own_sources = _arguments.vectors("sources", sources).copy()
        own_targets = own_sources if targets is None else _arguments.vectors("targets", targets).copy()
        self._points = Points(own_sources, own_targets, *_arguments.periodic_cell(periodic, cell))
        self._plan = Transient(call(self._settings, self._make_plan))

    def evaluate(
        self,
        stokeslets: ArrayLike | None = None,
        stresslets: Sequence[ArrayLike] | None = None,
        rotlets: ArrayLike | None = None,
    ) -> Array:
        """Add up the velocity at each target.

        Contiguous doubles are read in place.

        Parameters
        ----------
        stokeslets : array_like of shape (n, 3), optional
            The forces.
        stresslets : two array_like of shape (n, 3), optional
            The pair ``(q, n)``.
        rotlets : array_like of shape (n, 3), optional
            The torques.

        Returns
        -------
        ndarray of shape (m, 3)
        """
        return self.evaluate_fields(stokeslets, stresslets, rotlets, pressure=False, gradient=False).velocity

    def evaluate_fields(
        self,
        stokeslets: ArrayLike | None = None,
        stresslets: Sequence[ArrayLike] | None = None,
        rotlets: ArrayLike | None = None,
        *,
        pressure: bool = True,
        gradient: bool = True,
    ) -> SumFields:
        """Add up the velocity with the pressure and the gradient, each to the tolerance.

        Parameters
        ----------
        stokeslets, stresslets, rotlets
            As for `evaluate`.
        pressure, gradient : bool
            Whether that field is wanted.

        Returns
        -------
        SumFields

        Examples
        --------
        >>> plan = ps.SumPlan([[0, 0, 0]], [[2, 0, 0]], periodic="none")
        >>> print(f"{plan.evaluate_fields([[4 * np.pi, 0, 0]]).pressure[0]:.5f}")
        0.25000
        """
        strengths = (self._each("stokeslets", stokeslets), self._pair(stresslets), self._each("rotlets", rotlets))
        if all(kind is None for kind in strengths):
            raise ValueError("there are no strengths; give stokeslets, stresslets or rotlets")

        def work(job: _core.Job) -> tuple[_core.SumPlan, str, Array, Array | None, Array | None]:
            with self._plan.use(lambda: self._make_plan(job)) as plan:
                return plan.evaluate(job, self._points, *strengths, bool(pressure), bool(gradient))

        next_plan, report, *fields = call(self._settings, work)
        self._plan.replace(next_plan)
        return SumFields(json.loads(report) | dict(zip(("velocity", "pressure", "gradient"), fields, strict=True)))

    def __repr__(self) -> str:
        points = self._points
        return f"SumPlan({len(points.sources)} sources, {len(points.targets)} targets, periodic={points.periodic!r})"

    def _make_plan(self, job: _core.Job) -> _core.SumPlan:
        return _core.plan_sum(job, self._points)

    def _each(self, name: str, value: ArrayLike | None) -> Array | None:
        return None if value is None else _arguments.vectors(name, value, len(self._points.sources))

    def _pair(self, stresslets: Sequence[ArrayLike] | None) -> tuple[Array, Array] | None:
        if stresslets is None:
            return None
        try:
            q, n = stresslets
        except (TypeError, ValueError):
            raise ValueError("stresslets must be a pair (q, n) of arrays") from None
        count = len(self._points.sources)
        return _arguments.vectors("stresslets[0]", q, count), _arguments.vectors("stresslets[1]", n, count)
