"""The mobility as SciPy's `LinearOperator`, or with the same products where SciPy is missing."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arguments, _core
from ._arguments import Array
from ._call import call
from ._cases import Source
from ._records import Details
from ._settings import Settings
from ._transient import Transient


class PlainOperator:
    def __init__(self, dtype: DTypeLike, shape: tuple[int, int]) -> None:
        self.dtype, self.shape = np.dtype(dtype), shape

    def __matmul__(self, loads: ArrayLike) -> Array:
        return self._matmat(loads)

    matmat = dot = __matmul__

    def matvec(self, loads: ArrayLike) -> Array:
        """Of a column, or of each row."""
        array = _arguments.numbers("loads", loads)
        return self._matmat(array) if array.shape == (self.shape[0], 1) else self._matmat(array[..., None])[..., 0]

    def _matmat(self, loads: ArrayLike) -> Array:
        raise NotImplementedError


if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

    Base = LinearOperator[np.float64]
else:
    try:
        from scipy.sparse.linalg import LinearOperator as Base
    except ImportError:
        Base = PlainOperator


class Mobility(Base):
    """The matrix from loads to motions, which `mobility` sets up. It is a SciPy ``LinearOperator`` if that is installed.

    In ``m @ loads``, `loads` has the shape (6n,), or (6n, k) for several columns, or (..., 6n, k) for a batch of those.
    From SciPy 1.18 on, ``m.matvec`` takes a batch (..., 6n) too. Entries 6i to 6i + 5 are body i's force and its torque
    about its centre, and those of the product its velocity and its angular velocity. A pickle holds the bodies, and the
    first product after it sets up again.

    Attributes
    ----------
    shape : (6n, 6n)
    error_estimate : float
        Of the product with trial loads, by which the resolution was chosen.
    converged : bool
        Whether that met the tolerance.
    unknowns : int
    operators, seconds
        The operator set, and the times of the set-up.
    """

    def __init__(self, source: Source, settings: Settings) -> None:
        self._source, self._settings = source, settings
        self._fingerprint: bytes | None = None
        matrix = call(settings, self._set_up)
        self._matrix = Transient(matrix)
        trial = Details(json.loads(matrix.report()))
        self.error_estimate: float = trial.error_estimate
        self.converged: bool = trial.converged
        self.unknowns: int = trial.unknowns
        self.operators: Details = trial.operators
        self.seconds: Details = trial.seconds
        size = 6 * len(trial.bodies)
        # SciPy's stubs have only `__new__`.
        super().__init__(np.float64, (size, size))  # type: ignore[call-arg]

    def __repr__(self) -> str:
        return f"Mobility({self.shape[0] // 6} bodies, error_estimate={self.error_estimate:.5g})"

    if not TYPE_CHECKING:

        def dot(self, loads: object) -> object:
            """Multiply. SciPy's own error for a wrong shape would not name the loads."""
            is_array = isinstance(loads, list | tuple | np.ndarray)
            return self._matmat(loads) if is_array else super().dot(loads)

    def _matmat(self, loads: ArrayLike) -> Array:
        array, size = _arguments.numbers("loads", loads), self.shape[0]
        axis = max(array.ndim - 2, 0)
        if array.shape[axis : axis + 1] != (size,):
            raise ValueError(f"loads must have the shape ({size},) or (..., {size}, k), but has {array.shape}")
        rows = np.ascontiguousarray(np.moveaxis(array, axis, -1))

        def work(job: _core.Job) -> Array:
            with self._matrix.use(lambda: self._set_up(job)) as matrix:
                return matrix.apply(job, rows)

        return np.moveaxis(call(self._settings, work).reshape(rows.shape), -1, axis)

    def _adjoint(self) -> Mobility:
        return self

    _transpose = _adjoint

    def _set_up(self, job: _core.Job) -> _core.Mobility:
        case = self._source.read(job, "mobility")
        if self._fingerprint not in (None, case.fingerprint()):
            raise ValueError("the case's files have changed since this mobility was set up\n  help: set it up again")
        self._fingerprint = case.fingerprint()
        return _core.mobility(job, case)
