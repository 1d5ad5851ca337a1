"""Checks arguments, and gives them the types that the compiled part takes. Every error names its argument."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable
from typing import Any, Literal, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._warnings import Notice, warn

Array: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
Periodic: TypeAlias = Literal["none", "x", "xy", "xyz"]
CellSize: TypeAlias = float | list[float] | list[list[float]]

PERIODIC_AXES = {"none": 0, "x": 1, "xy": 2, "xyz": 3}


def numbers(name: str, value: ArrayLike) -> Array:
    """Finite doubles in C order. An array that has them already is not copied."""
    try:
        array = _as_doubles(value)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be real numbers in a regular array: {error}") from None
    # Unlike `isfinite`, the extremes need no array beside this one.
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        raise ValueError(f"{name} must be finite, but {_first(name, array, ~np.isfinite(array))}")
    return array


def _as_doubles(value: ArrayLike) -> Array:
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ValueError("some are masked")
    array = np.asarray(value)
    if value is None or array.dtype.kind not in "iufO":
        raise TypeError(f"found {'None' if value is None else array.dtype.name}")
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def _first(name: str, array: Array, is_bad: NDArray[np.bool_]) -> str:
    index = tuple(int(i) for i in np.argwhere(is_bad)[0])
    return f"{name}{list(index)} is {array[index]}" if index else f"it is {array}"


def vectors(name: str, value: ArrayLike, count: int | None = None) -> Array:
    """Of shape (count, 3). One vector may stand by itself."""
    array = numbers(name, value)
    rows = array.reshape(-1, 3) if array.shape in ((0,), (3,)) else array
    if rows.ndim != 2 or rows.shape[1] != 3 or count not in (None, len(rows)):
        raise ValueError(f"{name} must have the shape ({'n' if count is None else count}, 3), but has {array.shape}")
    return rows


def spheres(centers: ArrayLike, radii: ArrayLike | None) -> tuple[Array, Array]:
    """Copies, with a radius for each centre."""
    points = vectors("centers", centers)
    if not len(points):
        raise ValueError("centers is empty; give at least one sphere")
    if radii is None:
        raise ValueError("radii is missing; give one number, or one for each sphere")
    sizes = numbers("radii", radii)
    if sizes.shape not in ((), (1,), (len(points),), (len(points), 1)):
        raise ValueError(f"radii must be one number or have the shape ({len(points)},), but has {sizes.shape}")
    if (sizes <= 0).any():
        raise ValueError(f"radii must be positive, but {_first('radii', sizes, sizes <= 0)}")
    return points.copy(), np.resize(sizes, len(points))


def periodic_cell(periodic: Periodic | None, size: ArrayLike | None) -> tuple[Periodic, CellSize]:
    """Of a call that works in free space too, so that either must be given."""
    if periodic is None and size is None:
        cure = "give periodic='none' for unbounded fluid, or the size of the periodic cell as `cell`"
        raise ValueError(f"neither periodic nor cell is given\n  help: {cure}")
    periodic = "xyz" if periodic is None else periodic
    checked = cell(size, periodic)
    if size is None and periodic != "none":
        warn("no cell is given; taking its length as 1", Notice)
    return periodic, checked


def cell(value: ArrayLike | None, periodic: str) -> CellSize:
    """One length, one for each periodic axis, or the edges. Free space has no size."""
    if not isinstance(periodic, str) or periodic not in PERIODIC_AXES:
        raise ValueError(f"periodic must be one of {', '.join(map(repr, PERIODIC_AXES))}, but is {periodic!r}")
    axes = PERIODIC_AXES[periodic]
    if value is not None and axes == 0:
        warn("cell plays no part in free space", Notice)
    if value is None or axes == 0:
        return 1.0
    array = numbers("cell", value)
    if array.shape not in ((), (axes,), (axes, 3)):
        shapes = f"one length, or have the shape ({axes},) or ({axes}, 3)"
        raise ValueError(f"for periodic={periodic!r}, cell must be {shapes}, but has {array.shape}")
    size: CellSize = array.tolist()
    return size


def number(name: str, value: float) -> float:
    array = numbers(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, but is {value!r}")
    return float(array)


def between(name: str, value: float, low: float, high: float) -> float:
    """Above `low` and below `high`."""
    array = numbers(name, value)
    if array.ndim or not low < array < high:
        raise ValueError(f"{name} must be a number between {low:g} and {high:g}, but is {value!r}")
    return float(array)


def whole(name: str, value: SupportsIndex, low: int, high: int) -> int:
    try:
        if not isinstance(value, bool) and low <= operator.index(value) <= high:
            return operator.index(value)
    except TypeError:
        pass
    raise ValueError(f"{name} must be a whole number from {low} to {high}, but is {value!r}")


def path(name: str, value: Path) -> str:
    try:
        return os.fsdecode(value)
    except TypeError:
        raise ValueError(f"{name} must be a path, but is of type {type(value).__name__}") from None


def folder(name: str, value: Path | None) -> str | None:
    """Absolute, since a call may outlast the working directory."""
    return None if value is None else os.path.realpath(path(name, value))


def grid(value: ArrayLike | None) -> list[int] | None:
    if value is None:
        return None
    counts: Any = np.asarray(value, dtype=object)
    if counts.shape != (3,):
        raise ValueError(f"grid must be three whole numbers, but is {value!r}")
    return [whole("grid", count, 1, 2**31) for count in counts]


def names(name: str, value: str | Iterable[str]) -> list[str]:
    """From a list, or one text with commas."""
    if isinstance(value, str):
        return value.split(",")
    if not isinstance(value, Iterable):
        raise ValueError(f"{name} must be a list of names, but is {value!r}")
    return [str(entry) for entry in value]
