"""Scenes with narrow gaps: a pair, a chain, a cluster and a wall."""

import math
from itertools import pairwise

import numpy as np

from studies.product import Json

GAP = 1e-4


def loaded(spheres: list[tuple[list[float], float]], **keys: object) -> list[Json]:
    """Free spheres under seeded forces and torques that go with their sizes."""
    loads = np.random.default_rng(1).normal(size=(len(spheres), 2, 3))
    return [
        {"shape": "sphere", "center": center, "radius": radius, "motion": "free"}
        | {"force": (radius * force).tolist(), "torque": (radius**2 * torque).tolist()}
        | keys
        for (center, radius), (force, torque) in zip(spheres, loads, strict=True)
    ]


def chain(radii: list[float], **keys: object) -> Json:
    gap = GAP * min(radii)
    places = np.cumsum([0, *(a + b + gap for a, b in pairwise(radii))]).tolist()
    spheres = [([x, 0.0, 0.0], radius) for x, radius in zip(places, radii, strict=True)]
    return {"cell": {"periodic": "none"}, "body": loaded(spheres, **keys)}


def probed_pair() -> Json:
    """The probes lie in the gap, and along the way out of it."""
    points = [[0.1 * (1 + GAP / 2), 0.1 * y, 0.05 * y] for y in (0, 0.01, 0.1, 0.5)]
    return chain([0.1, 0.1]) | {"probes": {"points": points}}


def tetrahedron() -> Json:
    corner = 0.1 * (2 + GAP) / math.sqrt(8)
    spheres = [([x * corner, y * corner, x * y * corner], 0.1) for x in (-1, 1) for y in (-1, 1)]
    return {"cell": {"periodic": "xyz", "length": 1}, "body": loaded(spheres)}


def pair_at_wall() -> Json:
    height = 0.15 * (1 + GAP)
    spheres = [([0.0, 0.0, height], 0.15), ([2 * height, 0.0, height], 0.15)]
    slab = {"cell": {"periodic": "xy", "length": 1}, "wall": {"shape": "slab", "height": 0.8}}
    return slab | {"flow": {"pressure_drop": [1, 0.5, 0]}, "body": loaded(spheres)}


def cases() -> list[tuple[str, Json, int]]:
    """Each with the most digits that are asked of it."""
    return [
        ("A pair", chain([0.1, 0.07]), 8),
        ("A pair of squirmers", chain([0.1, 0.1], slip=[0.1, 0.2], axis=[1, 1, 0]), 8),
        ("A pair with probes in its gap", probed_pair(), 5),
        ("A chain of four", chain([0.1, 0.08, 0.12, 0.1]), 8),
        ("A chain of sizes 10 : 1 : 10", chain([0.1, 0.01, 0.1]), 7),
        ("A tetrahedron in xyz", tetrahedron(), 8),
        ("The same in shear", tetrahedron() | {"flow": {"velocity_gradient": [[0, 3, 0], [0, 0, 0], [0, 0, 0]]}}, 8),
        ("A pair at a slab's wall", pair_at_wall(), 6),
    ]
