"""Runs the binary on generated inputs, and prints tables."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Json = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
BINARY = Path(os.environ.get("PERISTOKES_BINARY", TARGET / "release" / "peristokes"))
STORE = TARGET / "studies-store"
_SCRATCH = tempfile.TemporaryDirectory()
SCRATCH = Path(_SCRATCH.name)


def finished(*arguments: object, store: Path = STORE) -> subprocess.CompletedProcess[str]:
    """A run of the binary. A missed tolerance is a result like any other."""
    command = [str(word) for word in (BINARY, *arguments, "--store", store)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        sys.exit(f"{' '.join(command)}\n{done.stderr}")
    return done


def run(*arguments: object, store: Path = STORE) -> str:
    """The binary's standard output."""
    return finished(*arguments, store=store).stdout


def cargo_bench(name: str, *arguments: str) -> str:
    command = ["cargo", "bench", "--quiet", "--locked", "--bench", name, "--", *arguments]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def pack(spheres: int, *options: object) -> Array:
    """Rows x, y, z, r: volume fraction 0.2, radii within a factor of 2, gaps from 0.1 radii."""
    return np.loadtxt(run("pack", "--spheres", spheres, *options).splitlines()[2:], delimiter=",", ndmin=2)


def sphere_bodies(rows: Array) -> list[Json]:
    return [{"shape": "sphere", "center": row[:3], "radius": row[3]} for row in rows.tolist()]


def write_case(case: Json) -> Path:
    def keys(table: Json) -> list[str]:
        return [f"{key} = {json.dumps(value)}" for key, value in table.items()]

    lines = keys({key: value for key, value in case.items() if not isinstance(value, dict | list)})
    for name, value in case.items():
        if isinstance(value, dict):
            lines += [f"[{name}]", *keys(value)]
        elif isinstance(value, list):
            lines += [line for table in value for line in (f"[[{name}]]", *keys(table))]
    path = SCRATCH / "case.toml"
    path.write_text("\n".join(lines))
    return path


def solve(case: Json, *options: object) -> Json:
    result: Json = json.loads(run("solve", write_case(case), "--json", *options))
    return result


def write_csv(name: str, header: str, rows: Array) -> Path:
    np.savetxt(SCRATCH / name, rows, delimiter=",", header=header, comments="", fmt="%.17g")
    return SCRATCH / name


def write_spheres(name: str, rows: Array) -> Path:
    """A packing in the unit cell."""
    return write_csv(name, "# length = 1\nx,y,z,r", rows)


def tensor_error(got: ArrayLike, want: ArrayLike) -> float:
    """The largest difference over the largest entry. Null entries play no part."""
    tensor, truth = np.array(got, dtype=float), np.array(want, dtype=float)
    is_defined = ~np.isnan(truth)
    return float(np.abs(tensor - truth)[is_defined].max() / np.abs(truth[is_defined]).max())


def print_table(title: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
    """A Markdown table, row by row as the rows come."""

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:.3g}" if 0.01 <= abs(value) < 1000 else f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e")

    print(f"\n### {title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |", flush=True)


def run_parts(description: str | None, parts: Mapping[str, Callable[[], None]], optional: Iterable[str] = ()) -> None:
    usual = [name for name in parts if name not in optional]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", nargs="*", help=f"any of {', '.join(parts)} (default: {', '.join(usual)})")
    for name in parser.parse_args().part or usual:
        if name not in parts:
            parser.error(f"there is no part {name}")
        parts[name]()
