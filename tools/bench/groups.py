"""What GROUP BY costs beside a single filtered count."""

from collections.abc import Iterator
from functools import partial

from bench.harness import Bench, Row, at_most, best_times, duck, readable


def run(bench: Bench) -> Iterator[Row]:
    connection = duck()
    script = bench.data("events.sql").read_text()
    connection.execute(script.replace(" to 'month", f" to '{bench.scratch}/month"))
    path = bench.new_path()
    roles = ["--key", "user_id", "--filter", "country,device,event,amount"]
    bench.run("synopsis", "roll-in", path, "events", "month.csv", "--partition-by", "day(ts)", *roles)
    for figure in ("COUNT(*)", "COUNT(DISTINCT user_id)"):
        one, grouped = best_times(
            partial(bench.run, "synopsis", "query", path, f"SELECT {figure} FROM events WHERE country = 'c7'"),
            partial(bench.run, "synopsis", "query", path, f"SELECT country, {figure} FROM events GROUP BY country"),
            rounds=10,
        )
        work = f"A new process, {figure} by 149 countries, time over one country"
        yield at_most(work, grouped / one, 3, f"{readable(grouped)}, {readable(one)}")
