"""How honest the error estimate is, by the largest error in its budget."""

import json
from collections import defaultdict

from studies.product import Json, finished, print_table

HEADER = ["Largest in the budget", "Runs", "With the error above the estimate", "Worst error over estimate"]


def run_with_budget(*arguments: object) -> Json:
    """The result, and as its `cause` the largest error in the budget of the last pass."""
    done = finished(*arguments, "--json", "--verbose")
    budgets = [line.split("  from ")[1] for line in done.stderr.splitlines() if "  from " in line]
    result: Json = json.loads(done.stdout)
    return result | {"cause": budgets[-1].split(",")[0].rsplit(maxsplit=1)[0]}


class Tally:
    """A cause's worst ratio is how far its fitted factor could change, with no error above the estimate."""

    def __init__(self) -> None:
        self.ratios: dict[str, list[float]] = defaultdict(list)

    def add(self, result: Json, error: float) -> float:
        ratio: float = error / result["error_estimate"]
        self.ratios[result["cause"]].append(ratio)
        return ratio

    def print(self) -> None:
        groups = [*sorted(self.ratios.items()), ("all", [ratio for some in self.ratios.values() for ratio in some])]
        rows = ([cause, len(ratios), sum(ratio > 1 for ratio in ratios), max(ratios)] for cause, ratios in groups)
        print_table("The estimate by its largest part", HEADER, rows)
