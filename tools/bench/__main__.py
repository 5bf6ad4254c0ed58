"""Runs the benchmarks and prints each figure beside its target, as rows of a Markdown table."""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from bench import (
    accuracy,
    breakdowns,
    cold,
    costs,
    groups,
    kernels,
    loading,
    pairs,
    planner,
    ranges,
    roll_in,
    sample_joins,
    scaling,
    server,
    sketch_joins,
)
from bench.grid import projections
from bench.grid import suite as grid
from bench.harness import Bench, Row, Skipped

SUITES: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "roll-in": roll_in.run,
    "kernels": kernels.run,
    "cold": cold.run,
    "ranges": ranges.run,
    "groups": groups.run,
    "breakdowns": breakdowns.run,
    "scaling": scaling.run,
    "costs": costs.run,
    "server": server.run,
    "accuracy": accuracy.run,
    "sketch-joins": sketch_joins.run,
    "sample-joins": sample_joins.run,
    "large-joins": sample_joins.run_large,
    "loading": loading.run,
    "planner": planner.run,
    "planner-tpch": planner.run_tpch,
    "grid": grid.run,
    "projections": projections.run,
    "pairs": pairs.run,
}


def main() -> int:
    root = Path(__file__).resolve().parents[2]
    parser = argparse.ArgumentParser(prog="tools/dev bench", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}; all by default")
    parser.add_argument("--data", type=Path, default=root.parent / "shared/data", help="the public data sets")
    parser.add_argument("--plots", type=Path, help="a folder to write the plots into")
    arguments = parser.parse_args()
    for name in set(arguments.suites) - SUITES.keys():
        parser.error(f"there is no suite {name}")
    missed = 0
    for name in arguments.suites or SUITES:
        print(f"\n### {name}\n\n| Work | Figure | Target |\n|---|---|---|", flush=True)
        with tempfile.TemporaryDirectory(prefix="synopsis-bench-") as scratch:
            try:
                for row in SUITES[name](Bench(root / "build/bin", arguments.data, Path(scratch), arguments.plots)):
                    print(row.markdown(), flush=True)
                    missed += not row.met
            except Skipped as reason:
                print(f"| The rest is skipped | {reason} | |")
    print(f"\n{missed} targets missed")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
