"""Distinct pairs out of joins: the experiments of Amossen et al. and Ganguly et al., and the methods' costs."""

import shutil
import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy
import pyarrow

import synopsis
from bench.harness import Bench, Row, ask, at_least, at_most, best_times, duck, readable, seconds

BASKETS = {"chess": 5239, "mushroom": 7173, "BMS-WebView-1": 128_443, "retail": 7_190_064}
ITEM_PAIRS = "join({0} a, {0} b on a.basket = b.basket).(a.item, b.item)"
PATHS = "join(r, s on r.b = s.b).(r.a, s.c)"
SEEDS = 60


def basket_rows(bench: Bench, name: str, truth: int) -> Iterator[Row]:
    file = bench.data(f"baskets/{name}.dat")
    rows = sum(len(set(line.split())) for line in file.read_text().splitlines())
    whole, tenth = ITEM_PAIRS.format("whole"), ITEM_PAIRS.format("tenth")
    errors: dict[int, list[float]] = {1024: [], 256: []}
    sampled = []
    for seed in range(SEEDS):
        path = bench.new_path()
        with synopsis.open(path, seed=seed) as warehouse:
            warehouse.execute(
                f"track {whole} with (sample_rows = {rows}); track {tenth} with (sample_rows = {rows // 10})"
            )
            for table in ("whole", "tenth"):
                warehouse.roll_in(table, file)
            for size, found in errors.items():
                found.append(abs(ask(warehouse, f"{whole} with (hashes = {size})").estimate / truth - 1))
            sampled.append(ask(warehouse, tenth))
        shutil.rmtree(path)
    large, small = (float(numpy.quantile(found, 2 / 3)) for found in errors.values())
    figure = f"{large:.1%} at size 1,024, {small:.1%} at 256"
    yield Row(f"{name}: error of two thirds of seeds", figure, "4% and 10%", large <= 0.04 and small <= 0.1)
    ratios = [answer.estimate / truth for answer in sampled]
    bias, noise = statistics.mean(ratios) - 1, statistics.stdev(ratios) / SEEDS**0.5
    held = statistics.mean(answer.low <= truth <= answer.high for answer in sampled)
    figure = f"bias {bias:+.1%} ± {noise:.1%}, held {held:.0%}"
    yield Row(f"{name}: a tenth sampled", figure, "no bias; held 90% or more", abs(bias) <= 3 * noise and held >= 0.9)


def time_rows(bench: Bench) -> Iterator[Row]:
    times = []
    for values in (10_000, 100_000):
        with synopsis.open(bench.new_path()) as warehouse:
            warehouse.execute(f"track {PATHS} with (sample_rows = 1000000)")
            own = numpy.arange(2 * values)
            keys = numpy.maximum(own - values + 1, 0)  # Half the rows share the join value 0.
            warehouse.roll_in("r", {"a": own, "b": keys}, partition="p")
            warehouse.roll_in("s", {"b": keys, "c": own}, partition="p")
            times += best_times(partial(ask, warehouse, PATHS))
    work = "Time for ten times the input, with one join value pairing 100,000 with 100,000"
    yield at_most(work, times[1] / times[0], 10, readable(times[1]))

    file = bench.data("baskets/retail.dat")
    connection = duck()
    lines = f"read_csv('{file}', header = false, columns = {{'line': 'varchar'}})"
    items = f"select row_number() over () as basket, string_split(trim(line), ' ') as items from {lines}"
    connection.sql(f"create table t as select basket, unnest(items)::int as item from ({items})")
    exact = "select count(*) from (select distinct a.item, b.item from t a join t b using (basket))"
    with synopsis.open(bench.new_path()) as warehouse:
        warehouse.execute(f"track {ITEM_PAIRS.format('t')} with (sample_rows = 1000000)")
        warehouse.roll_in("t", file)
        query = partial(ask, warehouse, ITEM_PAIRS.format("t"))
        cold = seconds(query)
        ours, peer = best_times(query, lambda: connection.sql(exact).fetchall(), rounds=3)
    detail = f"{readable(ours)}, {readable(cold)} from disk; {readable(peer)}"
    yield at_least("retail, whole: speed over DuckDB's exact count", peer / ours, 10, detail)


def graph_row(bench: Bench, density: float, method: str, settings: str = "", target: float | None = None) -> Row:
    errors, costs, held = [], [], 0
    seeds = 10
    for seed in range(seeds):
        left, right = numpy.random.default_rng(seed).random((2, 1000, 1000)) < density
        truth = numpy.count_nonzero(left.astype(numpy.float32) @ right.astype(numpy.float32))
        sides: dict[str, Any] = {
            "r": zip("ab", left.nonzero(), strict=True),
            "s": zip("bc", right.nonzero(), strict=True),
        }
        path = bench.new_path()
        with synopsis.open(path, seed=seed) as warehouse:
            warehouse.execute(f"track {PATHS} using {method} {settings}")
            rolling = sum(
                seconds(partial(warehouse.roll_in, t, dict(rows), partition="p")) for t, rows in sides.items()
            )
            asking = seconds(partial(ask, warehouse, f"{PATHS} using {method}"))
            answer = ask(warehouse, f"{PATHS} using {method}")
            costs.append([sum(table.bytes for table in warehouse.tables()), rolling, asking])
        shutil.rmtree(path)
        errors.append(abs(answer.estimate / truth - 1))
        held += bool(answer.low <= truth <= answer.high)
    stored, rolling, asking = numpy.mean(costs, axis=0)
    error = statistics.mean(errors)
    cost = f"{stored / 1e6:.1f} MB, {readable(rolling)} to roll in, {readable(asking)} to answer"
    figure = f"{error:.1%} mean error, {held} of {seeds} held; {cost}"
    work = f"Random graphs, q = {density}: `{method}` {settings}".strip()
    return Row(work, figure) if target is None else Row(work, figure, f"at most {target:.0%}", error <= target)


def predicate_rows(bench: Bench) -> Iterator[Row]:
    edges = numpy.loadtxt(bench.data("graphs/wiki-Vote.txt"), dtype=int)
    table = pyarrow.table({"src": edges[:, 0], "dst": edges[:, 1]})
    connection = duck()
    connection.register("e", table)
    hops = "from e a join e b on a.dst = b.src where"
    targets = {"true": 0.05, "a.src <> b.dst": 0.05}
    targets |= dict.fromkeys(["a.src % 2 = 0", "b.dst < 3800", "(a.src + b.dst) % 2 = 0"], 0.05)
    targets |= dict.fromkeys(["a.src % 10 = 0", "b.dst < 1000", "(a.src + b.dst) % 10 = 0"], 0.15)
    answers: dict[str, list[synopsis.Answer]] = {condition: [] for condition in targets}
    for seed in range(20):
        with synopsis.open(bench.new_path(), seed=seed) as warehouse:
            warehouse.execute("create table e (src filter, dst filter)")
            warehouse.execute("track join(e a, e b on a.dst = b.src).(a.src, b.dst)")
            warehouse.roll_in("e", table, partition="p")
            for condition, found in answers.items():
                found.append(ask(warehouse, f"select count(distinct a.src, b.dst) {hops} {condition}"))
    for condition, found in answers.items():
        truth = connection.sql(f"select count(distinct (a.src, b.dst)) {hops} {condition}").fetchall()[0][0]
        error = statistics.median(abs(answer.estimate / truth - 1) for answer in found)
        detail = f"{truth:,} pairs; {sum(answer.low <= truth <= answer.high for answer in found)} of 20 held"
        yield at_most(f"wiki-Vote's two hops where `{condition}`", error, targets[condition], detail, "{:.1%}")


def deletion_row(bench: Bench) -> Row:
    errors = []
    for seed in range(5):
        with synopsis.open(bench.new_path(), seed=seed) as warehouse:
            warehouse.execute("track t.x using two_level")
            full = warehouse.roll_in("t", {"x": numpy.arange(1_000_000)}, partition="p").bytes
            warehouse.roll_in("t", {"x": numpy.arange(999_000)}, partition="p", delete=True)
            errors.append(abs(ask(warehouse, "t.x using two_level").estimate / 1000 - 1))
    work = "`two_level` after 1,000,000 inserts and 999,000 deletes, worst of 5 seeds"
    return at_most(work, max(errors), 0.15, f"{full / 1e3:.0f} kB when full", "{:.1%}")


def run(bench: Bench) -> Iterator[Row]:
    for density in (0.02, 0.04):
        yield graph_row(bench, density, "pairs")
        for method in ("jd", "linear_jd"):
            yield graph_row(bench, density, method, target=0.25)
            yield graph_row(bench, density, method, "with (sketches = 150)")
    yield deletion_row(bench)
    yield from predicate_rows(bench)
    yield from time_rows(bench)
    for name, truth in BASKETS.items():
        yield from basket_rows(bench, name, truth)
