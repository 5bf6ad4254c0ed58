"""The grid's cells for distinct pairs out of a join: orders r(a, b) that look items s(b, c) up."""

import itertools
import statistics
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

import numpy
import pyarrow
from numpy.typing import NDArray

import synopsis
from bench.harness import Bench, Row, ask, at_least, at_most, duck

PAIRS = "join(r, s on r.b = s.b).(r.a, s.c)"
DEFAULT_ROWS = 16384
SEEDS = 60
Integers = NDArray[numpy.int64]


@dataclass(frozen=True)
class Shape:
    lefts: int
    rights: int
    skew: str
    """Which column follows Zipf's law; or "one value" has half of the items, or "habits" tie customers to a type."""
    joining: str
    sampled: str

    def __str__(self) -> str:
        return (
            f"{self.lefts:,} by {self.rights:,} values, skew: {self.skew}, {self.joining} join, {self.sampled} sampled"
        )


def shapes() -> Iterator[Shape]:
    sides = [(3000, 2), (3000, 5), (3000, 50), (3000, 500), (2, 1_000_000), (50, 5), (3000, 3000)]
    skews = ["none", "a", "b", "c", "one value", "habits"]
    for number, ((lefts, rights), skew) in enumerate(itertools.product(sides, skews)):
        yield Shape(lefts, rights, skew, "all", "right")
        yield Shape(
            lefts, rights, skew, *[("all", "both"), ("few", "right"), ("few", "both"), ("all", "none")][number % 4]
        )
    for rights, skew in (5, "none"), (50, "c"), (1_000_000, "none"), (1_000_000, "b"):
        yield Shape(1_000_000, rights, skew, "all", "both")


def tables(shape: Shape, scale: float) -> dict[str, pyarrow.Table]:
    random = numpy.random.default_rng(7)

    def drawn(values: int, rows: int, zipf: bool) -> Integers:
        values = values if values <= 50 else int(values * scale)
        if not zipf:
            return random.integers(0, values, rows)
        weights = 1 / numpy.arange(1, values + 1)
        return random.choice(values, rows, p=weights / weights.sum())

    orders = int(scale * (1_200_000 if shape.lefts > 3000 else 150_000 if shape.sampled == "both" else 15_000))
    items = int(scale * (15_000 if shape.sampled == "none" else 100_000))
    a = drawn(shape.lefts, orders, shape.skew == "a")
    b = drawn(int(items / scale), orders, shape.skew == "b")
    c = drawn(shape.rights, items, shape.skew == "c")
    if shape.skew == "one value":
        c[random.random(items) < 0.5] = 0
    if shape.skew == "habits":
        c = numpy.sort(c)
        favourite = random.integers(0, items, a.max() + 1)[a] + random.integers(0, items // 200, orders)
        b = numpy.where((a % 2 == 0) & (random.random(orders) < 0.9), favourite % items, b)
    keys = numpy.arange(items)
    if shape.joining == "few":
        keys[random.random(items) > 0.03] += items
    return {"r": pyarrow.table({"a": a, "b": b}), "s": pyarrow.table({"b": keys, "c": c})}


@dataclass(frozen=True)
class Cell:
    shape: Shape
    truth: int
    answers: list[synopsis.Answer]

    def held(self) -> float:
        return statistics.mean(each.low - 0.5 <= self.truth <= each.high + 0.5 for each in self.answers)

    def error(self) -> float:
        return statistics.median(abs(each.estimate / self.truth - 1) for each in self.answers)

    def bias(self) -> float:
        return statistics.mean(each.estimate / self.truth - 1 for each in self.answers)

    def width(self) -> float:
        return statistics.median((each.high - each.low) / self.truth for each in self.answers)

    def wrong_exact(self) -> int:
        return sum(each.exact and each.estimate != self.truth for each in self.answers)

    def figures(self) -> str:
        return f"{self.held():.0%} hold, {self.width():.0%} wide; error {self.error():.1%}, bias {self.bias():+.1%}"


def run_shape(shape: Shape, seeds: int, scale: float = 1) -> Cell:
    """`scale` shrinks the tables and the samples alike."""
    made = tables(shape, scale)
    connection = duck()
    for name, table in made.items():
        connection.register(name, table)
    truth = connection.sql("select count(*) from (select distinct a, c from r join s using (b))").fetchall()[0][0]
    answers = []
    for seed in range(seeds):
        with tempfile.TemporaryDirectory() as scratch, synopsis.open(scratch, seed=seed + 1) as warehouse:
            warehouse.execute(f"track {PAIRS} with (sample_rows = {int(DEFAULT_ROWS * scale)})")
            for name, table in made.items():
                warehouse.roll_in(name, table, partition="p")
            answers.append(ask(warehouse, PAIRS))
    return Cell(shape, truth, answers)


def run(_: Bench) -> Iterator[Row]:
    cells = [run_shape(shape, SEEDS) for shape in shapes()]
    typed = [cell for cell in cells if cell.shape.rights in (5, 50)]
    yield at_most("Exact answers that are wrong", sum(map(Cell.wrong_exact, cells)), 0, form="{:.0f}")
    yield at_least(
        f"Intervals that hold, in the worst of {len(cells)} cells", min(map(Cell.held, cells)), 0.9, form="{:.0%}"
    )
    yield at_most("Median error with 5 or 50 types, in the worst cell", max(map(Cell.error, typed)), 0.1, form="{:.1%}")
    for cell in cells:
        yield Row(str(cell.shape), cell.figures())
