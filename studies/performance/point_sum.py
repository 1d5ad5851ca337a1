"""`sum` on Stokeslets that are also the targets, against `stfmm3d` of fmm3dpy."""

import json
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass

import fmm3dpy
import numpy as np

from studies.product import SCRATCH, Array, Json, pack, print_table, run, write_csv

POINTS = 100_000
CHECKED = slice(None, None, 500)


@dataclass
class Cloud:
    points: Array
    forces: Array

    @staticmethod
    def at(points: Array) -> "Cloud":
        return Cloud(points, np.random.default_rng(2).uniform(-1, 1, points.shape))

    def sum(self, periodic: str, *options: object, threads: int = 1, runs: int = 3) -> list[Json]:
        sources = write_csv("sources.csv", "x,y,z,fx,fy,fz", np.hstack([self.points, self.forces]))
        command = ["sum", sources, "--periodic", periodic, "--threads", threads, "--json", "--out", SCRATCH / "u.csv"]
        return [json.loads(run(*command, *options)) for _ in range(runs)]

    def direct(self, chosen: slice = CHECKED) -> Array:
        def at(target: Array) -> Array:
            r = target - self.points
            distance = np.linalg.norm(r, axis=1)
            inverse = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0)
            return np.asarray((inverse @ self.forces + ((r * self.forces).sum(axis=1) * inverse**3) @ r) / (8 * np.pi))

        return np.array([at(target) for target in self.points[chosen]])

    def yardstick(self, tolerance: float) -> float:
        start = time.perf_counter()
        fmm3dpy.stfmm3d(eps=tolerance, sources=self.points.T, stoklet=self.forces.T, ifppreg=1)
        return time.perf_counter() - start


def uniform(count: int) -> Cloud:
    return Cloud.at(np.random.default_rng(1).random((count, 3)))


def on_spheres(count: int) -> Cloud:
    spheres = pack(25)[np.arange(count) % 25]
    directions = np.random.default_rng(1).normal(size=(count, 3))
    return Cloud.at((spheres[:, :3] + spheres[:, 3:] * directions / np.linalg.norm(directions, axis=1)[:, None]) % 1)


def last_velocities(chosen: slice = CHECKED) -> Array:
    return np.loadtxt((SCRATCH / "u.csv").read_text().splitlines()[1:][chosen], delimiter=",")


def checked_error(got: Array, truth: Array, tolerance: float) -> float:
    error = float(np.abs(got - truth).max() / np.abs(truth).max())
    if not error <= 2 * tolerance:
        raise RuntimeError(f"the error is {error:.1e} at tolerance {tolerance:g}")
    return error


def seconds(reports: list[Json], *parts: str) -> float:
    return float(min(sum(report["seconds"][part] for part in parts) for report in reports))


def against_yardstick() -> None:
    free_space: list[float] = []

    def rows() -> Iterator[list[object]]:
        for name, cloud in [("uniform", uniform(POINTS)), ("25 spheres", on_spheres(POINTS))]:
            direct = cloud.direct()
            cloud.sum("xyz", "--order", 16, threads=2, runs=1)
            finest = last_velocities()
            for tolerance, cells in [(1e-6, {"none": direct, "xyz": finest}), (1e-9, {"none": direct})]:
                theirs = cloud.yardstick(tolerance)
                for periodic, truth in cells.items():
                    reports = cloud.sum(periodic, "--tolerance", tolerance)
                    ours, error = (
                        seconds(reports, "setup", "evaluation"),
                        checked_error(last_velocities(), truth, tolerance),
                    )
                    free_space.extend([theirs / ours] * (periodic == "none"))
                    yield [
                        name,
                        periodic,
                        tolerance,
                        reports[0]["operators"]["order"],
                        error,
                        ours,
                        theirs,
                        theirs / ours,
                    ]

    header = ["Points", "Cell", "Tolerance", "Order", "Error", "Seconds", "Yardstick's, free space", "Times faster"]
    print_table("100,000 Stokeslets on one core, set-up included", header, rows())
    print(f"\nThe geometric mean in free space is {statistics.geometric_mean(free_space):.1f}.")


def loose() -> None:
    def rows() -> Iterator[list[object]]:
        for name, cloud in [("uniform", uniform(POINTS)), ("25 spheres", on_spheres(POINTS))]:
            for periodic in ("none", "xyz"):
                tight = seconds(cloud.sum(periodic, "--tolerance", 1e-6), "setup", "evaluation")
                truth = cloud.direct() if periodic == "none" else last_velocities()
                reports = cloud.sum(periodic, "--tolerance", 1e-3)
                ours, error = seconds(reports, "setup", "evaluation"), checked_error(last_velocities(), truth, 1e-3)
                order, estimate = reports[0]["operators"]["order"], reports[0]["error_estimate"]
                yield [name, periodic, order, error, estimate, ours, tight / ours]

    header = ["Points", "Cell", "Order", "Error", "Estimate", "Seconds", "Times faster than at 1e-6"]
    print_table("100,000 Stokeslets at 1e-3 on one core, set-up included", header, rows())


def scaling() -> None:
    def row(name: str, small: Cloud, large: Cloud) -> list[object]:
        base = seconds(small.sum("none"), "setup", "evaluation")
        million, some = seconds(large.sum("none", runs=2), "setup", "evaluation"), slice(None, None, 5000)
        checked_error(last_velocities(some), large.direct(some), 1e-6)
        one, two = (seconds(small.sum("none", "--repeat", 3, threads=threads), "evaluation") for threads in (1, 2))
        reports = small.sum("xyz", "--order", 12, runs=4)[1:]
        return [name, million / 10 / base, one / two, seconds(reports, "operators") / seconds(reports, "evaluation")]

    print_table(
        "The point sum at 1e-6",
        ["Points", "Time per point, 10⁶ over 10⁵", "Speed-up on two threads", "Loading xyz order 12, in evaluations"],
        (
            row(name, make(POINTS), make(10 * POINTS))
            for name, make in [("uniform", uniform), ("25 spheres", on_spheres)]
        ),
    )
