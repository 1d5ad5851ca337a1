"""The distributed solver: its time on two ranks, and its counts on more ranks than there are cores."""

import json
import math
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
    command: list[str | Path] = [*launch, lean_build(), "solve", case, "--json", "--threads", "1", "--store", STORE]
    result: Json = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)
    return result


@cache
def fastest_on_one_and_two() -> list[Json]:
    runs = [[on_ranks(ranks, 2 * SPHERES_PER_RANK, 6) for ranks in (1, 2)] for _ in range(5)]
    return [min(repeats, key=application) for repeats in zip(*runs, strict=True)]


def application(result: Json) -> float:
    return float(result["seconds"]["evaluation"])


def megabytes_sent(result: Json) -> float:
    return float(result["busiest_rank"]["bytes_sent"]) / 1e6


def work(result: Json) -> float:
    return float(result["busiest_rank"]["work"]) / 1e9


def two_ranks() -> None:
    one, two = fastest_on_one_and_two()
    print_table(
        "One application on 100 spheres, one thread a rank",
        ["One rank, s", "Two ranks, s", "Efficiency", "MB sent"],
        [[application(one), application(two), application(one) / application(two) / 2, megabytes_sent(two)]],
    )


def counts() -> None:
    def table(title: str, results: dict[int, Json]) -> None:
        header = ["Ranks", "Spheres", "Memory, MB", "Work, 10⁹ pairs", "MB sent an iteration"]
        rows = ([n, len(r["bodies"]), r["peak_memory"] / 1e6, work(r), megabytes_sent(r)] for n, r in results.items())
        print_table(f"{title} scaling: the busiest rank", header, rows)

    weak = {ranks: on_ranks(ranks, SPHERES_PER_RANK * ranks, 2) for ranks in (1, 8, 27)}
    table("Weak", weak)
    spheres = len(weak[8]["bodies"])
    table("Strong", {1: on_ranks(1, spheres, 2), 8: weak[8], 27: on_ranks(27, spheres, 2)})
    project(weak, 80)


def project(weak: dict[int, Json], ranks: int) -> None:
    """Bytes go on growing as from 8 to 27 ranks, and are blamed for all the time that two ranks lose."""
    one, two = fastest_on_one_and_two()
    alone = application(one) / 2
    per_megabyte = (application(two) - alone) / megabytes_sent(two)
    growth = math.log(megabytes_sent(weak[27]) / megabytes_sent(weak[8]), 27 / 8)
    sent = megabytes_sent(weak[27]) * (ranks / 27) ** growth
    busy = alone * max(map(work, weak.values())) / work(weak[1])
    print_table(
        f"A projection of weak scaling to {ranks} ranks",
        ["One rank, s", "Work, s", "MB sent", "s a MB", "Efficiency"],
        [[alone, busy, sent, per_megabyte, alone / (busy + sent * per_megabyte)]],
    )
