"""Every STATS sub-plan through `track`, a roll-in and `using count_sketch`. No key or filter is declared."""

import shutil
import time
from collections.abc import Iterator

import synopsis
from bench.harness import Bench, Row, ask, at_least, at_most, readable
from bench.workloads import score, stats


def run(bench: Bench) -> Iterator[Row]:
    workload = stats(bench)
    for width, batch, least in [(65_536, 112, 0.86), (1_000_000, 24, 0.94)]:
        answers: list[synopsis.Answer] = []
        stored, rolling, asking = 0, 0.0, 0.0
        for first in range(0, len(workload.queries), batch):
            queries = workload.queries[first : first + batch]
            path = bench.new_path()
            with synopsis.open(path) as warehouse:
                for table, declared in workload.declarations.items():
                    times = [part.split()[0] + " timestamp" for part in declared.split(", ") if "timestamp" in part]
                    warehouse.execute(f"create table {table} ({', '.join(times)})")
                warehouse.execute("".join(f"track {sql.rstrip(';')} with (width = {width});" for sql in queries))
                start = time.perf_counter()
                stored += sum(warehouse.roll_in(table, file).bytes for table, file in workload.files.items())
                middle = time.perf_counter()
                answers += [ask(warehouse, f"{sql.rstrip(';')} using count_sketch") for sql in queries]
                rolling += middle - start
                asking += time.perf_counter() - middle
            shutil.rmtree(path)
        found = score([answers], workload.truths)
        name = f"5 x {width:,}"
        yield Row(f"{name}: errors", found.errors(), f"at least {least:.0%} within 2x", found.within_two >= least)
        yield at_most(f"{name}: q-error at 95%", found.p95, 20, form="{:.3g}")
        yield at_least(f"{name}: intervals that hold", found.held, 0.9, form="{:.1%}")
        lost = sum(any("noise" in note for note in answer.notes) for answer in answers)
        costs = f"{stored / len(answers) / 1e3:,.0f} kB, {readable(rolling / len(answers))} to roll in"
        yield Row(
            f"{name}: mean cost of a query",
            f"{costs}, {readable(asking / len(answers))} to answer; {lost} were lost in noise",
        )
