"""The distributed solver: its time on two ranks, and its counts on more ranks than there are cores."""

import json
import os
import subprocess
from functools import cache
from pathlib import Path

from studies.performance.solver import ACCURACY, driven
from studies.product import ROOT, STORE, TARGET, Json, pack, print_table, run, sphere_bodies, write_case

SPHERES_PER_RANK = 50


@cache
def lean_build() -> Path:
    if "PERISTOKES_LEAN" in os.environ:
        return Path(os.environ["PERISTOKES_LEAN"])
    command = "cargo build --quiet --release --locked -p peristokes --no-default-features --features mpi --target-dir"
    subprocess.run([*command.split(), TARGET / "lean"], cwd=ROOT, check=True)
    return TARGET / "lean" / "release" / "peristokes"


def on_ranks(ranks: int, spheres: int, iterations: int) -> Json:
    """A few iterations show the cost of each."""
    run("precompute", "--periodic", "xyz", "--tolerance", ACCURACY["tolerance"])
    case = write_case(driven(sphere_bodies(pack(spheres)), ACCURACY | {"max_iterations": iterations}))
    launch = f"mpirun --allow-run-as-root --oversubscribe --mca btl self,vader -n {ranks}".split()
    command = [*launch, lean_build(), "solve", case, "--json", "--threads", "1", "--store", STORE]
    result: Json = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)
    return result


def two_ranks() -> None:
    times = [[on_ranks(ranks, 100, 6)["seconds"]["evaluation"] for ranks in (1, 2)] for _ in range(3)]
    one, two = map(min, zip(*times, strict=True))
    header = ["One rank, s", "Two ranks, s", "Efficiency"]
    print_table("One application on 100 spheres, one thread a rank", header, [[one, two, one / two / 2]])


def counts() -> None:
    def row(ranks: int, spheres: int) -> list[object]:
        result = on_ranks(ranks, spheres, 2)
        busiest = result["busiest_rank"]
        return [ranks, spheres, result["peak_memory"] / 1e6, busiest["work"] / 1e9, busiest["bytes_sent"] / 1e6]

    header = ["Ranks", "Spheres", "Memory, MB", "Work, 10⁹ pairs", "MB sent an iteration"]
    print_table("Weak scaling: the busiest rank", header, (row(n, SPHERES_PER_RANK * n) for n in (1, 8, 27)))
    print_table("Strong scaling: the busiest rank", header, (row(n, 400) for n in (1, 8, 27)))
