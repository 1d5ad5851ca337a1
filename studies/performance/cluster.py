"""The distributed solver: its time on two ranks, and its counts on more ranks than there are cores."""

import json
import math
import os
import statistics
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path

from studies.performance.solver import ACCURACY, driven
from studies.product import (
    ROOT,
    STORE,
    TARGET,
    Array,
    Json,
    pack,
    print_table,
    run,
    sphere_bodies,
    write_case,
    write_spheres,
)

# The network of the projection: seconds for a message, and bytes a second for each rank.
LATENCY = 2e-6
BANDWIDTH = 1e9

# In one iteration: the sums over all ranks, most of them in the coarse level, and the exchanges with all 26 neighbours.
SUMS = 150
EXCHANGES = 70

# Of five timings each. Ranks wait for the slower core, so a busy host can spoil a whole series.
SERIES = 5


@cache
def lean_build() -> Path:
    if "PERISTOKES_LEAN" in os.environ:
        return Path(os.environ["PERISTOKES_LEAN"])
    command = "cargo build --quiet --release --locked -p peristokes --no-default-features --features mpi --target-dir"
    subprocess.run([*command.split(), TARGET / "lean"], cwd=ROOT, check=True)
    return TARGET / "lean" / "release" / "peristokes"


@cache
def jammed_spheres(count: int) -> Array:
    return pack(count, "--fraction", 0.63, "--size-ratio", 1, "--gap", 0)


def suspension(ranks: int) -> Json:
    return driven(sphere_bodies(pack(50 * ranks)), ACCURACY)


def jammed(ranks: int) -> Json:
    case = driven([], {"tolerance": 1e-2, "panels": 1, "fourier": 16})
    return case | {"packing": [{"file": str(write_spheres("jammed.csv", jammed_spheres(500 * ranks)))}]}


SCENES: dict[str, Callable[[int], Json]] = {"Suspension": suspension, "Jammed": jammed}


def started(launcher: list[str], task: str, case: Path) -> subprocess.Popen[str]:
    command = [*launcher, lean_build(), task, case, "--json", "--threads", "1", "--store", STORE]
    return subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def result_of(process: subprocess.Popen[str]) -> Json:
    result: Json = json.loads(process.communicate()[0])
    return result


def launched(ranks: int, task: str, case: Json) -> Json:
    launcher = f"mpirun --allow-run-as-root --oversubscribe --mca btl self,vader -n {ranks}".split()
    return result_of(started(launcher, task, write_case(case)))


def cut_short(case: Json, iterations: int) -> Json:
    """A few iterations show the cost of each."""
    run("precompute", "--periodic", "xyz", "--tolerance", case["accuracy"]["tolerance"])
    return case | {"accuracy": case["accuracy"] | {"max_iterations": iterations}}


def side_by_side(case: Json) -> float:
    """An application in the slower of two runs that never communicate. It shows what the machine itself loses on two cores."""
    path = write_case(case)
    processes = [started([], "solve", path) for _ in range(2)]
    return float(max(result_of(process)["seconds"]["evaluation"] for process in processes))


@cache
def timings(scene: str) -> list[list[float]]:
    """The seconds of an application on one rank, on two, and side by side, in turns."""
    case = cut_short(SCENES[scene](2), 6)

    def turn() -> list[float]:
        return [*(launched(ranks, "solve", case)["seconds"]["evaluation"] for ranks in (1, 2)), side_by_side(case)]

    return [turn() for _ in range(5 * SERIES)]


def fastest(scene: str) -> list[float]:
    return [min(turn[column] for turn in timings(scene)) for column in (0, 1)]


def two_ranks() -> None:
    def row(scene: str) -> list[object]:
        one, two = fastest(scene)
        efficiencies = [one / two / 2 for one, two, _ in timings(scene)]
        medians = sorted(statistics.median(efficiencies[5 * series :][:5]) for series in range(SERIES))
        listed = ", ".join(f"{median:.2f}" for median in medians)
        of_machine = statistics.median(one / beside for one, _, beside in timings(scene))
        return [scene, one, two, one / two / 2, statistics.median(efficiencies), listed, of_machine]

    header = ["Scene", "One rank, s", "Two ranks, s", "Efficiency", "Its median", "Its medians of five", "Side by side"]
    print_table("The fastest application, one thread a rank", header, map(row, SCENES))


def counts() -> None:
    header = ["Ranks", "Spheres", "Memory, MB", "Work, 10⁹ pairs", "Over the mean", "Coarse level", "MB sent"]
    for scene, case in SCENES.items():
        weak = {ranks: launched(ranks, "solve", cut_short(case(ranks), 2)) for ranks in (2, 8, 27)}
        print_table(f"{scene}: the busiest rank", header, (count_row(ranks, result) for ranks, result in weak.items()))
        loads = {ranks: result["busiest_rank"] for ranks, result in weak.items()}
        loads[1] = launched(1, "solve", cut_short(case(2), 2))["busiest_rank"]
        rows = (projection(fastest(scene), loads, ranks) for ranks in (80, 1000))
        columns = ["Ranks", "Work, s", "Coarse level, s", "Bytes, s", "Latency, s", "Efficiency"]
        print_table(f"{scene}: a projection", columns, rows)


def walls() -> None:
    """Spheroids close to a slab's walls, which those must resolve finely."""

    def slab(side: int) -> Json:
        def spheroid(x: int, y: int) -> Json:
            center = [6 * x, 6 * y, 0.83 if (x + y) % 2 else 3.17]
            return {"shape": "spheroid", "center": center, "polar_radius": 0.8, "equatorial_radius": 1}

        accuracy = {"tolerance": 1e-4, "panels": 2, "fourier": 16, "max_iterations": 2}
        case = driven([spheroid(x, y) for x in range(side) for y in range(side)], accuracy)
        return case | {"cell": {"periodic": "xy", "length": 6 * side}, "wall": {"shape": "slab", "height": 4}}

    def row(ranks: int) -> list[object]:
        result = launched(ranks, "solve", slab(3 * math.isqrt(ranks)))
        return [ranks, result["unknowns"], result["peak_memory"] / 1e6, result["busiest_rank"]["bytes_sent"] / 1e6]

    run("precompute", "--periodic", "xy", "--tolerance", 1e-4)
    print_table("A slab: the busiest rank", ["Ranks", "Unknowns", "Memory, MB", "MB sent"], map(row, (4, 16, 36)))


def memory() -> None:
    """The jammed spheres at the resolutions that the solver chooses. Refinement ends with the most memory."""
    for order in range(6, 12):
        run("precompute", "--periodic", "xyz", "--order", order)

    def row(title: str, task: str, accuracy: Json) -> list[object]:
        few, many = (launched(ranks, task, jammed(ranks) | {"accuracy": accuracy}) for ranks in (8, 27))
        orders = " and ".join(str(result["operators"]["order"]) for result in (few, many))
        sizes = [result["peak_memory"] / 1e6 for result in (few, many)]
        return [title, orders, *sizes, sizes[1] / sizes[0]]

    runs = [
        ("A solve's start at 1e-2", "solve", {"tolerance": 1e-2, "max_iterations": 2}),
        ("At 1e-3", "solve", {"tolerance": 1e-3, "max_iterations": 2}),
        ("A whole permeability at 1e-2", "permeability", {"tolerance": 1e-2}),
        ("At 1e-3", "permeability", {"tolerance": 1e-3}),
    ]
    rows = (row(*settings) for settings in runs)
    print_table("Jammed: the busiest rank's memory", ["Run", "Orders", "MB on 8", "MB on 27", "Ratio"], rows)


def count_row(ranks: int, result: Json) -> list[object]:
    load = result["busiest_rank"]
    sizes = [
        result["peak_memory"] / 1e6,
        load["work"] / 1e9,
        load["work"] / load["mean_work"],
        load["coarse_work"] / 1e9,
        load["bytes_sent"] / 1e6,
    ]
    return [ranks, len(result["bodies"]), *sizes]


def projection(seconds: list[float], loads: dict[int, Json], ranks: int) -> list[object]:
    """An application's work stays that of 27 ranks, and nothing overlaps. `loads[1]` is one rank's for the spheres of two."""

    def grown(count: str) -> float:
        """By as much for each doubling of the ranks as from 8 to 27."""
        growth = max(loads[27][count] - loads[8][count], 0) / math.log2(27 / 8)
        return float(loads[27][count] + growth * math.log2(ranks / 27))

    one, two = seconds
    alone = one / 2 * (1 + loads[1]["coarse_work"] / loads[1]["work"])
    work, coarse = (two * pairs / loads[2]["work"] for pairs in (loads[27]["work"], grown("coarse_work")))
    sending = grown("bytes_sent") / BANDWIDTH
    waiting = LATENCY * (SUMS * 2 * math.log2(ranks) + EXCHANGES * 26)
    return [ranks, work, coarse, sending, waiting, alone / (work + coarse + sending + waiting)]
