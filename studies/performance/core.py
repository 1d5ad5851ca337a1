"""The pair loops and the precomputation, against the core's matrix product."""

import json
import os
import subprocess
import timeit

import numpy as np

from studies.product import BINARY, SCRATCH, cargo_bench, print_table

# The paper's seconds for P alone, on 64 threads.
PAPER_PRECOMPUTE = {4: 3.8, 6: 15, 8: 53, 10: 159, 12: 432, 14: 1078, 16: 2423, 18: 4855}


def product_seconds(size: int) -> float:
    matrix = np.random.default_rng(1).random((size, size))
    return min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=3))


def pair_rates() -> None:
    rates = json.loads(cargo_bench("pairs"))
    gigaflops = max(rates["flops"], 2 * 2048**3 / product_seconds(2048)) / 1e9
    print_table(
        f"Direct pairs on one core, whose matrix product runs at {gigaflops:.0f} GFLOP/s",
        ["Kernel", "Pairs a second", "Per GFLOP/s"],
        [
            [name, rates[key], rates[key] / gigaflops]
            for name, key in [("Stokeslet", "stokeslet_pairs"), ("Stokeslet and stresslet", "fused_pairs")]
        ],
    )


def precompute_times() -> None:
    product = product_seconds(4056)

    def row(order: int) -> list[object]:
        command = f"precompute --periodic xyz --order {order} --json --store".split()
        before = os.times()
        result = json.loads(subprocess.run([BINARY, *command, SCRATCH], capture_output=True, check=True).stdout)
        _, _, user, system, wall = np.subtract(os.times(), before)
        cpu = user + system
        return [order, wall, cpu, cpu / product, result["peak_memory"] // 10**6, PAPER_PRECOMPUTE[order]]

    print_table(
        f"Precomputation in xyz; a product of 4056 × 4056 matrices takes {product:.2f} s",
        ["Order", "Wall s", "CPU s", "In products", "Peak MB", "The paper's s, 64 threads"],
        map(row, PAPER_PRECOMPUTE),
    )
