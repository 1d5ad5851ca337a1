"""The cost of a viscosity over that of a solve, and of a step in shear over one in a cube."""

import contextlib
import json
import math
import subprocess

from studies.performance.gaps import fastest, seconds
from studies.product import BINARY, SCRATCH, STORE, Array, Json, pack, print_table, run, sphere_bodies, write_case

SHEAR = {"velocity_gradient": [[0, 1, 0], [0, 0, 0], [0, 0, 0]]}
OUT = SCRATCH / "run"


def suspension(count: int, fraction: float) -> Array:
    """Hard spheres in equilibrium, with sizes within a factor of 1.4."""
    return pack(count, "--fraction", fraction, "--size-ratio", 1.4, "--gap", 0.001, "--shuffle", 2000)


def freed(spheres: Array, **keys: object) -> Json:
    return {
        "cell": {"periodic": "xyz", "length": 1},
        "body": [body | {"motion": "free"} | keys for body in sphere_bodies(spheres)],
    }


def in_time(spheres: Array, end: float, *, is_sheared: bool, reach: float = 0.01) -> Json:
    """In unit time a lone sphere would settle by its radius. The repulsion's range is `reach` radii."""
    radius = float(spheres[:, 3].mean())
    force = 6 * math.pi * radius**2
    case = freed(spheres) | {"flow": SHEAR} if is_sheared else freed(spheres, force=[0, 0, -force])
    return case | {"time": {"end": end}, "repulsion": {"range": reach * radius, "strength": force}}


def viscosity_row(count: int, fraction: float, tolerance: float) -> list[object]:
    case = freed(suspension(count, fraction)) | {"flow": SHEAR}
    single = seconds(fastest(case, tolerance))
    runs = [json.loads(run("viscosity", write_case(case), "--json", "--tolerance", tolerance)) for _ in range(3)]
    tensor = min(map(seconds, runs))
    return [count, fraction, tolerance, single, tensor, tensor / single]


def step_row(count: int, fraction: float, tolerance: float) -> list[object]:
    def per_step(end: float, *, is_sheared: bool) -> float:
        case = write_case(in_time(suspension(count, fraction), end, is_sheared=is_sheared))
        result = json.loads(run("simulate", case, "--json", "--tolerance", tolerance, "--out", OUT, "--overwrite"))
        return seconds(result) / int(result["steps"])

    runs = [(per_step(3, is_sheared=False), per_step(0.5, is_sheared=True)) for _ in range(3)]
    settling, sheared = map(min, zip(*runs, strict=True))
    return [count, fraction, tolerance, settling, sheared, sheared / settling]


def tables() -> None:
    scenes = [(100, 0.2, 1e-3), (100, 0.45, 1e-3), (100, 0.45, 1e-2), (25, 0.3, 1e-5)]
    header = ["Spheres", "Fraction", "Tolerance"]
    rows = (viscosity_row(*scene) for scene in scenes)
    print_table("The viscosity tensor", [*header, "One solve, s", "The tensor, s", "Ratio"], rows)
    rows = (step_row(*scene) for scene in [(20, 0.1, 1e-3), (50, 0.3, 1e-3), (100, 0.45, 1e-2)])
    print_table("A step", [*header, "Settling, s", "In shear, s", "Ratio"], rows)


def ten_minutes() -> None:
    case = write_case(in_time(suspension(200, 0.45), 1000, is_sheared=True))
    command = [BINARY, "simulate", case, "--tolerance", "1e-2", "--out", OUT, "--overwrite", "--store", STORE]
    with contextlib.suppress(subprocess.TimeoutExpired):
        subprocess.run([str(word) for word in command], capture_output=True, check=True, timeout=600)
    state = json.loads((OUT / "checkpoint.json").read_text())
    row = [state["time"], state["steps"], state["stress"]["relative_viscosity"]]
    print_table("200 spheres at 0.45, in ten minutes at 1e-2", ["Strain", "Steps", "Mean viscosity"], [row])
