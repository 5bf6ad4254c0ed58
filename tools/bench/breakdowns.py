"""A month of events by day, broken down, beside the theta sketches that Druid would keep; and the grid's breakdowns."""

import itertools
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import datasketches

import synopsis
from bench.grid.cells import DEFAULT_SAMPLE_BYTES, Size, run_scenario
from bench.grid.questions import BREAKDOWNS
from bench.grid.shapes import scenarios
from bench.grid.suite import LEAST_HELD
from bench.groups import make_month, roll_in_month
from bench.harness import Bench, Row, at_least, at_most

SEEDS = 3
UNION_LG_K = 16
"""As large as our results."""
DAY = "2026-11-10"

Cell = tuple[str, str, str, str]
"""A day, a country, a device and an event."""

UNIQUES: dict[str, tuple[str, Callable[[Cell], bool], float]] = {
    "the month": ("true", lambda _: True, 0.025),
    "one day": (f"ts >= '{DAY}' and ts < date '{DAY}' + 1", lambda cell: cell[0] == DAY, 0.06),
    "buyers": ("event = 'buy'", lambda cell: cell[3] == "buy", 0.05),
    "refunds": ("event = 'refund'", lambda cell: cell[3] == "refund", 0.05),
}


def peer_sketches(connection: Any, most_bytes: int) -> tuple[dict[Cell, Any], int]:
    """One for each day and combination, as large as fit. Its library has no smaller size than 32."""
    cell_columns = "ts::date::varchar, country, device, event"
    listed = connection.execute(f"select {cell_columns}, list(distinct user_id) from e group by all")
    cells = {tuple(row[:4]): row[4] for row in listed.fetchall()}
    fitting: tuple[dict[Cell, Any], int] = ({}, 0)
    for lg_k in itertools.count(5):
        sketches = {}
        for cell, users in cells.items():
            sketch = datasketches.update_theta_sketch(lg_k)
            for user in users:
                sketch.update(user)
            sketch.trim()
            sketches[cell] = sketch.compact()
        size = sum(len(sketch.serialize(compress=True)) for sketch in sketches.values())
        if size > most_bytes and fitting[0]:
            break
        fitting = sketches, size
    return fitting


def peer_errors(sketches: dict[Cell, Any], wanted: Callable[[Cell], bool], truths: dict[str, float]) -> list[float]:
    unions: dict[str, Any] = defaultdict(lambda: datasketches.theta_union(UNION_LG_K))
    for cell in filter(wanted, sketches):
        unions[cell[1]].update(sketches[cell])
    return [abs(unions[country].get_result().get_estimate() / truth - 1) for country, truth in truths.items()]


class Scorer:
    def __init__(self, connection: Any, warehouses: list[synopsis.Warehouse]) -> None:
        self.connection = connection
        self.warehouses = warehouses
        self.held: list[bool] = []

    def truths(self, sql: str) -> dict[str, float]:
        return dict(self.connection.execute(sql.replace("from events", "from e")).fetchall())

    def errors(self, sql: str) -> tuple[float, float]:
        """The median and the worst group, each as the mean over the seeds. A missing group is off by all of it."""
        truths = self.truths(sql)
        figures = []
        for warehouse in self.warehouses:
            answers = {answer.each: answer for answer in warehouse.execute(sql)[0].answers}
            errors = [abs(answers[key].estimate / truth - 1) if key in answers else 1 for key, truth in truths.items()]
            figures.append((statistics.median(errors), max(errors)))
            self.held += [
                key in answers and answers[key].low - 0.01 <= truth <= answers[key].high + 0.01
                for key, truth in truths.items()
                if key not in answers or not answers[key].exact or abs(answers[key].estimate - truth) > 0.01
            ]
        median, worst = map(statistics.mean, zip(*figures, strict=True))
        return median, worst


def month_rows(bench: Bench) -> Iterator[Row]:
    connection = make_month(bench)
    warehouses = [synopsis.open(roll_in_month(bench, seed), read_only=True) for seed in range(1, SEEDS + 1)]
    size = max(warehouse.tables()[0].bytes for warehouse in warehouses)
    sketches, peer_size = peer_sketches(connection, size)
    yield at_most("Synopses, in MB", size / 1e6, 15, f"DataSketches: {peer_size / 1e6:.1f}", "{:.1f}")
    scorer = Scorer(connection, warehouses)
    for column in ("country", "device", "event"):
        worst = scorer.errors(f"select {column}, count(*) from events group by 1")[1]
        yield at_most(f"Rows by {column}, the worst error", worst, 0, form="{:.1%}")
    for name, (condition, wanted, target) in UNIQUES.items():
        sql = f"select country, count(distinct user_id) from events where {condition} group by 1"
        median, worst = scorer.errors(sql)
        peer = peer_errors(sketches, wanted, scorer.truths(sql))
        detail = f"worst {worst:.1%}; DataSketches {statistics.median(peer):.1%}, worst {max(peer):.1%}"
        yield at_most(f"Users by country, {name}, the median error", median, target, detail, "{:.1%}")
        if name == "the month":
            yield at_most("The same, the worst error", worst, 0.1, form="{:.1%}")
    for name, condition in (("", "true"), (" over 6", "amount > 6")):
        worst = scorer.errors(f"select device, sum(amount) from events where {condition} group by 1")[1]
        yield at_most(f"Amounts{name} by device, the worst error", worst, 0.03, form="{:.1%}")
    yield at_least(
        "Intervals that hold, of answers that are not exact", statistics.mean(scorer.held), LEAST_HELD, form="{:.1%}"
    )
    for warehouse in warehouses:
        warehouse.close()


def grid_rows() -> Iterator[Row]:
    size = Size(rows=600_000, sample_bytes=DEFAULT_SAMPLE_BYTES, seeds=10, questions=20, baselines=False)
    chosen = list(scenarios())[::7]  # These have every kind of key and of filter.
    cells = [cell for scenario in chosen for cell in run_scenario(scenario, size, list(BREAKDOWNS))]
    yield at_most(
        "The grid's exact answers that are wrong", sum(len(cell.wrong_exact) for cell in cells), 0, form="{:.0f}"
    )
    for kind in BREAKDOWNS:
        own = [cell for cell in cells if cell.kind == kind]
        worst = min(own, key=lambda cell: cell.held())
        detail = f"{worst.scenario}; the median cell's error is {statistics.median(cell.error() for cell in own):.1%}"
        yield at_least(f"Intervals that hold, in the worst cell of {kind}", worst.held(), LEAST_HELD, detail, "{:.1%}")


def run(bench: Bench) -> Iterator[Row]:
    yield from grid_rows()
    yield from month_rows(bench)
