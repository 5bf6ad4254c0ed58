"""Building from memory on one thread: see kernels.cc."""

import json
from collections.abc import Iterator

import numpy
import pyarrow

import synopsis
from bench.harness import Bench, Row, at_least, at_most, best_times

ROWS = 1 << 24


def run(bench: Bench) -> Iterator[Row]:
    options = ["format=json", "repetitions=7", "min_time=0.15", "enable_random_interleaving=true"]
    runs = json.loads(bench.run("bench_kernels", *(f"--benchmark_{option}" for option in options)))["benchmarks"]
    rates: dict[str, float] = {}
    for each in (each for each in runs if each["run_type"] == "iteration"):
        name = each["name"].split("/")[0]
        rates[name] = max(rates.get(name, 0), each["items_per_second"])

    def compared(ours: str, theirs: str) -> tuple[float, str]:
        return rates[ours] / rates[theirs], f"{rates[ours] / 1e6:.0f} and {rates[theirs] / 1e6:.0f} million a second"

    yield Row("Vector instructions", runs[0]["label"])
    for work, ours, theirs, target in [
        ("AKMV from integers, over a scalar hash-and-compare loop", "akmv_integers", "scalar_integers", 5),
        ("AKMV from integers, over summing them", "akmv_integers", "sum_integers", 0.5),
        ("AKMV from short strings, over a scalar loop", "akmv_strings", "scalar_strings", 1.5),
    ]:
        ratio, detail = compared(ours, theirs)
        row = at_least(work, ratio, target, detail)
        applies = ours != "akmv_integers" or runs[0]["label"].startswith("AVX3")
        yield row if applies else Row(work, row.figure, f"{row.target} with AVX-512, which this CPU lacks")
    ratio, detail = compared("count_sketch_integers", "random_increments")
    yield at_most("Time for a 5 x 65,536 Count sketch, over bare increments", 1 / ratio, 2.5, detail)

    table = pyarrow.table({"x": numpy.random.default_rng(1).integers(0, 1 << 62, ROWS)})
    with synopsis.open(bench.new_path()) as warehouse:
        [time] = best_times(lambda: warehouse.roll_in("t", table, partition="p", replace=True, threads=1), rounds=40)
    rates["python"] = ROWS / time
    ratio, detail = compared("python", "roll_in_integers")
    yield at_least("Arrow integers from Python, over the C++ rate", ratio, 0.8, detail)
