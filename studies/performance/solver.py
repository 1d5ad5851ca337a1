"""`solve` on polydisperse suspensions at volume fraction 0.2."""

import numpy as np

from studies.performance.point_sum import Cloud, seconds
from studies.product import Array, Json, pack, print_table, solve, sphere_bodies, write_csv

ACCURACY = {"panels": 2, "fourier": 32, "tolerance": 1e-7, "gmres_tolerance": 1e-9}
ASPECT_RATIOS = (0.6, 1.5, 2.0)
HEADER = ["Bodies", "Iterations", "Application s", "Over a sum", "Set-up", "Preconditioner", "kB a node", "Total s"]


def driven(bodies: list[Json], accuracy: Json = ACCURACY) -> Json:
    return {
        "cell": {"periodic": "xyz", "length": 1},
        "flow": {"pressure_drop": [1, 0, 0]},
        "accuracy": accuracy,
        "body": bodies,
    }


def spheroids_within(spheres: Array) -> list[Json]:
    """Randomly turned, and each as long as its sphere is wide."""
    axes = np.random.default_rng(3).normal(size=(len(spheres), 3)).tolist()
    bodies = []
    for index, (*center, radius) in enumerate(spheres.tolist()):
        aspect = ASPECT_RATIOS[index % len(ASPECT_RATIOS)]
        radii = {"polar_radius": radius * min(aspect, 1), "equatorial_radius": radius / max(aspect, 1)}
        bodies.append({"shape": "spheroid", "center": center, "axis": axes[index]} | radii)
    return bodies


def nodes_of(spheres: Array) -> Array:
    heights, angles = np.meshgrid(np.polynomial.legendre.leggauss(20)[0], np.arange(32) * np.pi / 16)
    across = np.sqrt(1 - heights**2)
    unit = np.stack([across * np.cos(angles), across * np.sin(angles), heights], axis=-1).reshape(-1, 3)
    return np.asarray(spheres[:, None, :3] + spheres[:, None, 3:] * unit).reshape(-1, 3)


def row(name: str, spheres: Array, bodies: list[Json]) -> list[object]:
    result = solve(driven(bodies))
    drag = np.sum([body["force"] for body in result["bodies"]], axis=0)
    if not result["converged"] or np.abs(drag - [1, 0, 0]).max() > 1e-7:
        raise RuntimeError(f"{name} did not converge")
    order, threads = result["operators"]["order"], result["threads"]
    nodes = nodes_of(spheres)
    sums = Cloud.at(nodes).sum("xyz", "--order", order, "--repeat", 3, threads=threads, runs=2)
    times, count = result["seconds"], result["iterations"]
    application = times["evaluation"]
    shares = [application / seconds(sums, "evaluation"), times["setup"] / application]
    shares += [times["preconditioner"] / count / application, 1e-3 * result["peak_memory"] / len(nodes)]
    return [f"{len(bodies)} {name}", count, application, *shares, times["total"]]


def suspensions() -> None:
    few, many = pack(25), pack(200)
    scenes = [("spheres", few, sphere_bodies(few)), ("spheres", many, sphere_bodies(many))]
    scenes.append(("spheroids", many, spheroids_within(many)))
    print_table("Solves; set-up and preconditioner in applications", HEADER, (row(*scene) for scene in scenes))


def iteration_growth() -> None:
    def iterations(count: int, seed: int) -> int:
        result = solve(driven(sphere_bodies(pack(count, "--seed", seed))))
        if not result["converged"]:
            raise RuntimeError(f"{count} spheres of seed {seed} did not converge")
        return int(result["iterations"])

    counts = ((seed, iterations(25, seed), iterations(200, seed)) for seed in range(1, 11))
    rows = ([seed, few, many, many / few] for seed, few, many in counts)
    print_table("Iterations to 1e-9 for separated spheres", ["Seed", "25", "200", "Ratio"], rows)


def held_in_slab(sites: tuple[int, int, int], count: int, seed: int) -> Json:
    """Spheres of radius 1, scattered around some of the sites of a lattice with a spacing of 3."""
    random = np.random.default_rng(seed)
    centers = 3 * (random.permutation(np.indices(sites).reshape(3, -1).T)[:count] + 0.5)
    spheres = np.column_stack([centers + random.uniform(-0.4, 0.4, (count, 3)), np.ones(count)])
    cell = {"periodic": "xy", "lengths": [3 * sites[0], 3 * sites[1]]}
    wall = {"shape": "slab", "height": 3 * sites[2]}
    return driven(sphere_bodies(spheres), {"tolerance": 1e-3}) | {"cell": cell, "wall": wall}


def slab_growth() -> None:
    def row(name: str, count: int, small: tuple[int, int, int], large: tuple[int, int, int]) -> list[object]:
        few, many = solve(held_in_slab(small, count, seed=1)), solve(held_in_slab(large, 10 * count, seed=1))
        if not (few["converged"] and many["converged"]):
            raise RuntimeError(f"the {name} slab did not converge")
        times = [result["seconds"]["total"] - result["seconds"]["operators"] for result in (few, many)]
        return [name, count, few["iterations"], many["iterations"], times[1] / 10 / times[0]]

    rows = [row("wider", 40, (5, 5, 2), (15, 15, 2)), row("larger", 50, (4, 4, 4), (8, 8, 8))]
    header = ["Slab", "Spheres", "Iterations", "With ten times as many", "Time for each, over the first"]
    print_table("Held spheres in a slab, at 1e-3", header, rows)


def largest_case() -> None:
    spheres = pack(2000)
    print_table("The paper's largest case", HEADER, [row("spheres", spheres, sphere_bodies(spheres))])


def periodisation_overhead() -> None:
    def row(name: str, bodies: list[Json]) -> list[object]:
        side = round((1920 * len(bodies)) ** (1 / 3))
        edge = (np.arange(side) + 0.5) / side
        grid = write_csv("grid.csv", "x,y,z", np.stack(np.meshgrid(edge, edge, edge), axis=-1).reshape(-1, 3))
        accuracy = {"panels": 6, "fourier": 32, "tolerance": 1e-10, "max_iterations": 3}
        periodic = driven(bodies, accuracy) | {"probes": {"file": str(grid)}}
        free = periodic | {"cell": {"periodic": "none"}, "flow": {"velocity": [1, 0, 0]}}
        ours, theirs = solve(periodic)["seconds"], solve(free)["seconds"]
        ratios = (ours[key] / theirs[key] for key in ("setup", "evaluation", "probe_setup", "results"))
        return [f"{len(bodies)} {name}", ours["evaluation"], *ratios]

    kinds = {"spheroids": spheroids_within, "spheres": sphere_bodies}
    rows = (row(name, bodies(pack(count))) for name, bodies in kinds.items() for count in (25, 100))
    header = ["Bodies", "Application s", "Set-up, on the surfaces", "Evaluation, on", "Set-up, off", "Evaluation, off"]
    print_table("Time in xyz over time in free space, at 6 panels, 32 Fourier nodes and 1e-10", header, rows)


def free_spheres() -> None:
    def iterations(count: int) -> int:
        falling = {"motion": "free", "force": [0, 0, -1]}
        case = driven([body | falling for body in sphere_bodies(pack(count))], ACCURACY | {"tolerance": 1e-5})
        return int(solve({key: value for key, value in case.items() if key != "flow"})["iterations"])

    few, many = iterations(25), iterations(200)
    print_table("Iterations for falling spheres", ["25", "200", "Ratio"], [[few, many, many / few]])
