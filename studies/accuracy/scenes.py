"""The scenes of the studies, and the distance between two of their results."""

import math

import numpy as np
import tomllib

from studies.product import ROOT, Array, Json, sphere_bodies


def reference_case(name: str) -> Json:
    return tomllib.loads((ROOT / f"tests/data/cases/{name}.toml").read_text())


def example(name: str) -> Json:
    return tomllib.loads((ROOT / f"examples/{name}.toml").read_text())


def suspension_25() -> Json:
    case = example("suspension")
    spheres = np.loadtxt(ROOT / "examples" / case.pop("packing")[0]["file"], delimiter=",", skiprows=2)
    return case | {"body": sphere_bodies(spheres)}


def in_free_space(body: Json) -> Json:
    moving = {"center": [0, 0, 0], "velocity": [0.3, 0, 1], "angular_velocity": [0, 1, 0]}
    return {"cell": {"periodic": "none"}, "body": [moving | body], "probes": {"points": [[0.3, 0.1, 0.5]]}}


def spheroid(polar_radius: float, equatorial_radius: float) -> Json:
    return in_free_space({"shape": "spheroid", "polar_radius": polar_radius, "equatorial_radius": equatorial_radius})


def tube() -> Json:
    """A saddle-shaped loop of varying radius."""
    angles = [math.tau * j / 8 for j in range(8)]
    rows = [[0.3 * math.cos(t), 0.3 * math.sin(t), 0.05 * math.cos(2 * t), 0.05 + 0.01 * math.sin(t)] for t in angles]
    return in_free_space({"shape": "tube", "centerline": rows})


def near_wall(name: str, center: list[float], radius: float, probe: list[float]) -> Json:
    """A reference case's wall and flow around one held sphere."""
    body = {"shape": "sphere", "center": center, "radius": radius}
    probes = {"points": [probe, [0, 0.05, 0.1]], "pressure": False, "velocity_gradient": False}
    return reference_case(name) | {"body": [body], "probes": probes}


def crowded(wall: str, count: int, motion: str) -> Json:
    """Spheres a few radii apart, in one layer between two walls or in one row in a pipe."""
    jitter = np.random.default_rng(count).random((count, 3))
    case: Json
    if wall == "slab":
        side = math.isqrt(count)
        places = np.array([[3 * (index // side), 3 * (index % side), 1.2] for index in range(count)])
        centers, radius = places + jitter * [0.8, 0.8, 0.6], 1.0
        case = {"cell": {"periodic": "xy", "length": 3 * side}, "wall": {"shape": "slab", "height": 3}}
    else:
        centers, radius = np.arange(count)[:, None] * [2, 0, 0] + jitter * [0.5, 0.3, 0.3], 0.5
        case = {"cell": {"periodic": "x", "length": 2 * count}, "wall": {"shape": "pipe", "radius": 1}}
    if wall == "wavy pipe":
        case["wall"] |= {"cos": [0] * (count // 2 - 1) + [0.08], "sin": [0.04]}
    bodies = [{"shape": "sphere", "center": center, "radius": radius, "motion": motion} for center in centers.tolist()]
    return case | {"flow": {"pressure_drop": [1, 0, 0]}, "body": bodies}


def open_cell(periodic: str) -> Json:
    case = reference_case("shapes")
    del case["flow"]
    return case | {"cell": {"periodic": periodic, "length": 1}}


def kinds(result: Json) -> dict[str, Array]:
    of_bodies = ("force", "torque", "stresslet", "velocity", "angular_velocity")
    found = {key: [body[key] for body in result["bodies"]] for key in of_bodies}
    found["probes"] = [probe["velocity"] for probe in result["probes"] if probe["velocity"]]
    found |= {key: result.get(key) or [] for key in ("flow_rate", "pressure_drop", "stream", "wall_forces")}
    return {key: np.ravel(values).astype(float) for key, values in found.items()}


def largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0))


def error(case: Json, result: Json, truth: Json) -> float:
    """The worst over the kinds of result. One that nearly vanishes is measured against its natural size."""
    got, want = kinds(result), kinds(truth)
    viscosity, size = case.get("viscosity", 1), case["cell"].get("length", 1) / 10
    speed = max(largest(want["probes"]), largest(want["velocity"]), 1e-300)
    drag = max(largest(want["force"]), 6 * math.pi * viscosity * speed * size)
    natural = {"force": drag, "torque": drag * size, "angular_velocity": speed / size}
    natural |= {"stresslet": drag * size, "wall_forces": drag}
    natural |= {"flow_rate": speed * size**2, "pressure_drop": viscosity * speed / size}
    return max(largest(got[key] - want[key]) / max(largest(want[key]), natural.get(key, speed)) for key in want)
