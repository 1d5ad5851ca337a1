"""Seeded jammed packings in the unit cell: soft spheres relax while their radii approach the jamming point."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from studies.product import Array

# Above any random jamming point, so that the spheres start pressed together.
FIRST_FRACTION = 0.72
# The mean overlap, in radii, at which a packing counts as jammed. Contacts end within a few times this of touching.
JAMMED_OVERLAP = 2e-4
# Each round takes this share of the mean overlap away; more lets the packing come loose.
RELEASE = 0.2
# Steps of damped motion in a round, and their length. At unit stiffness and mass, twelve contacts are stable below 0.7.
STEPS = 300
TIME_STEP = 0.4
# In the largest radii, how far beyond contact the pairs are listed.
SKIN = 0.6


@dataclass
class Pairs:
    """Spheres that may overlap, with the periods to add to the second one."""

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    periods: Array
    listed_at: Array

    @classmethod
    def near(cls, centers: Array, radii: Array) -> "Pairs":
        first, second = np.triu_indices(len(radii), 1)
        apart = centers[second] - centers[first]
        reach = radii[first] + radii[second] + SKIN * radii.max()
        # Among few spheres, more than the nearest image is within reach.
        steps = (0,) if reach.max() < 0.5 else (-1, 0, 1)
        periods = np.array(list(itertools.product(steps, repeat=3)))[:, None] - np.round(apart)
        image, pair = np.nonzero(np.linalg.norm(apart + periods, axis=2) < reach)
        return cls(first[pair], second[pair], periods[image, pair], centers.copy())

    def are_stale(self, centers: Array, radii: Array) -> bool:
        return bool(np.linalg.norm(centers - self.listed_at, axis=1).max() > SKIN * radii.max() / 2)

    def separations(self, centers: Array) -> Array:
        return centers[self.second] - centers[self.first] + self.periods

    def closeness(self, centers: Array, radii: Array) -> Array:
        """The sum of the radii over the distance, which is above 1 for an overlap."""
        distances = np.linalg.norm(self.separations(centers), axis=1)
        return np.asarray((radii[self.first] + radii[self.second]) / distances)

    def forces(self, centers: Array, radii: Array) -> Array:
        pushes = np.maximum(self.closeness(centers, radii) - 1, 0)[:, None] * self.separations(centers)
        forces = np.zeros_like(centers)
        np.add.at(forces, self.second, pushes)
        np.subtract.at(forces, self.first, pushes)
        return forces


def relax(centers: Array, radii: Array, pairs: Pairs) -> Pairs:
    """Moves the centres in place: with inertia, but stopping whenever they go uphill."""
    velocities = np.zeros_like(centers)
    for _ in range(STEPS):
        if pairs.are_stale(centers, radii):
            pairs = Pairs.near(centers, radii)
        forces = pairs.forces(centers, radii)
        if np.vdot(forces, velocities) < 0:
            velocities[:] = 0
        velocities += TIME_STEP * forces
        centers += TIME_STEP * velocities
    return pairs


def jammed(count: int, seed: int = 1) -> Array:
    """Rows x, y, z, r of at least eight equal spheres, of which the closest two touch."""
    centers = np.random.default_rng(seed).random((count, 3))
    radii = np.full(count, (FIRST_FRACTION / (4 / 3 * np.pi * count)) ** (1 / 3))
    pairs = Pairs.near(centers, radii)
    while True:
        pairs = relax(centers, radii, pairs)
        closeness = pairs.closeness(centers, radii)
        excess = closeness[closeness > 1] - 1
        if excess.size == 0 or 2 * excess.mean() < JAMMED_OVERLAP:
            return np.column_stack([centers % 1, radii / closeness.max()])
        radii *= 1 - RELEASE * excess.mean()


def pressed(spheres: Array, overlap: float) -> Array:
    """Grows equal spheres until those that touched overlap by this share of a radius."""
    return np.column_stack([spheres[:, :3], spheres[:, 3] / (1 - overlap / 2)])


def tiled(spheres: Array) -> Array:
    """2 × 2 × 2 copies, shrunk into the unit cell."""
    shifts = [np.array([*cell, 0]) for cell in itertools.product((0, 1), repeat=3)]
    return np.concatenate([(spheres + shift) / 2 for shift in shifts])
