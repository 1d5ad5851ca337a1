"""The forms that a case may take. Each can be pickled, and read again."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

from numpy.typing import ArrayLike

from . import _arguments, _core, _toml
from ._arguments import Array, CellSize, Path

if TYPE_CHECKING:
    from typing_extensions import TypeIs

Case: TypeAlias = Path | Mapping[str, Any]
Purpose: TypeAlias = Literal["flow", "permeability", "viscosity", "mobility"]


@dataclass(frozen=True)
class ReadOptions:
    """Checked; the compiled part reads these fields by name."""

    cell: CellSize | None = None
    columns: list[str] | None = None
    radius: float | None = None
    frame: int | None = None
    bed: bool | None = None
    shrink: float | None = None
    allow_overlaps: bool = False

    @classmethod
    def of(
        cls,
        *,
        cell: ArrayLike | None,
        allow_overlaps: bool = False,
        columns: str | Sequence[str] | None = None,
        radius: float | None = None,
        frame: int | None = None,
        bed: bool | None = None,
        shrink: float | None = None,
    ) -> ReadOptions:
        return cls(
            cell=None if cell is None else _arguments.cell(cell, "xyz"),
            columns=None if columns is None else _arguments.names("columns", columns),
            radius=None if radius is None else _arguments.between("radius", radius, 1e-100, 1e100),
            frame=None if frame is None else _arguments.whole("frame", frame, 1, 2**32 - 1),
            bed=None if bed is None else bool(bed),
            shrink=None if shrink is None else _arguments.number("shrink", shrink),
            allow_overlaps=bool(allow_overlaps),
        )


class Source(Protocol):
    def read(self, job: _core.Job, purpose: Purpose) -> _core.Case: ...


@dataclass(frozen=True)
class File:
    path: str
    options: ReadOptions
    folder: str = field(default_factory=os.getcwd)

    def read(self, job: _core.Job, purpose: Purpose) -> _core.Case:
        # Messages name the file as the user did, while that still finds it.
        path = self.path if self.folder == os.getcwd() else os.path.join(self.folder, self.path)
        return _core.read_case(job, path, purpose, self.options)


@dataclass(frozen=True)
class Text:
    text: str
    line_names: list[str]
    options: ReadOptions

    def read(self, job: _core.Job, purpose: Purpose) -> _core.Case:
        return _core.parse_case(job, self.text, self.line_names, purpose, self.options)


@dataclass(frozen=True)
class Spheres:
    """A packing; the compiled part reads these fields by name."""

    centers: Array
    radii: Array
    options: ReadOptions
    edges: list[list[float]] | None = None
    is_open: tuple[bool, ...] = (False, False, False)
    clumps: list[int | None] | None = None

    def read(self, job: _core.Job, purpose: Purpose) -> _core.Case:
        return _core.case_of_spheres(job, self, purpose, self.options)


@dataclass(frozen=True)
class BareSpheres:
    """In any cell and exactly as given, where a packing is tidied."""

    centers: Array
    radii: Array
    periodic: str
    cell: CellSize
    viscosity: float

    def read(self, job: _core.Job, purpose: Purpose) -> _core.Case:
        return _core.case_of_bare_spheres(job, self.centers, self.radii, self.periodic, self.cell, self.viscosity)


def is_case(value: object) -> TypeIs[Case]:
    return isinstance(value, str | os.PathLike | Mapping)


def source_of(case: object, options: ReadOptions | None = None) -> Source:
    if isinstance(case, Mapping):
        return Text(*_toml.write(case), options or ReadOptions())
    if isinstance(case, str | os.PathLike):
        return File(_arguments.path("case", case), options or ReadOptions())
    raise ValueError(f"case must be the path of a case file or a dict, but is of type {type(case).__name__}")
