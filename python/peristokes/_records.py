"""The command's JSON as attributes, with NumPy's arrays for its lists."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np

from ._arguments import Array

Shapes: TypeAlias = dict[str, tuple[int, ...]]


class Record:
    """Each key is an attribute, whether or not a subclass declares it."""

    _tables: ClassVar[Tables] = {}
    _summarized: ClassVar[tuple[str, ...]] = ()

    def __init__(self, values: dict[str, Any]) -> None:
        vars(self).update({key: self._convert(key, value) for key, value in values.items()})

    def _convert(self, key: str, value: object) -> object:
        if isinstance(value, dict):
            return Input(value) if key == "input" else Details(value)
        if not isinstance(value, list):
            return value
        if key in self._tables or value and isinstance(value[0], dict):
            return self._tables.get(key, Table).of_rows(value)
        return np.array(value, dtype=float) if value else np.empty((0, 3))

    def _values(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def __repr__(self) -> str:
        values = {key: getattr(self, key) for key in self._summarized or self._values()}
        shown = ", ".join(f"{key}={_briefly(value)}" for key, value in values.items() if value is not None)
        return f"{type(self).__name__}({shown})"


class Details(Record):
    """A group of result keys, such as `seconds` or `operators`."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...  # noqa: ANN401


class Input(Record):
    """What a run read: the `name` and BLAKE3 `hash` of its file, and the hashes of further `files` by their names."""

    name: str | None
    hash: str | None
    files: dict[str, str | None]

    def _convert(self, key: str, value: object) -> object:
        return value


class Table(Record):
    """A list of like results, with an array for each key. It can also be indexed by row."""

    _shapes: ClassVar[Shapes] = {}
    """Of a row's entries, for when no row has one."""

    @classmethod
    def of_rows(cls, rows: list[dict[str, Any]]) -> Table:
        keys = rows[0] if rows else cls._shapes
        return cls({key: _column([row[key] for row in rows], cls._shapes.get(key, ())) for key in keys})

    def __len__(self) -> int:
        return len(next(iter(self._values().values())))

    def __getitem__(self, row: int) -> Details:
        return Details({key: column[row] for key, column in self._values().items()})

    def __iter__(self) -> Iterator[Details]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} rows of {', '.join(self._values())})"


Tables: TypeAlias = dict[str, type[Table]]


class Result(Record):
    """A whole report of the command."""

    def __init__(self, report: str) -> None:
        super().__init__(json.loads(report))
        self._report = report

    def to_dict(self) -> dict[str, Any]:
        """Give the result keys as plain lists and numbers, as ``--json`` prints them."""
        values: dict[str, Any] = json.loads(self._report)
        return values


class Solved(Result):
    """What every solve reports of itself."""

    converged: bool
    error_estimate: float
    iterations: int
    length: float | None
    vectors: Array
    operators: Details
    seconds: Details
    ranks: int
    threads: int
    peak_memory: int | None
    version: str
    input: Input | None
    tolerance: float


def _column(entries: list[Any], usual_shape: tuple[int, ...]) -> Array:
    """A missing entry becomes NaN."""
    shape = next((np.shape(entry) for entry in entries if entry is not None), usual_shape)
    missing = np.full(shape, np.nan)
    return np.array([missing if entry is None else entry for entry in entries]).reshape(len(entries), *shape)


def _briefly(value: object) -> str:
    if isinstance(value, Table):
        return f"<{len(value)}>"
    if isinstance(value, np.ndarray):
        if value.size > 9:
            return f"<{' × '.join(map(str, value.shape))}>"
        return f"[{', '.join(map(_briefly, value))}]" if value.ndim else _briefly(value.item())
    if isinstance(value, float):
        return f"{value:.5g}"
    return repr(value.item() if isinstance(value, np.generic) else value)
