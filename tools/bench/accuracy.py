"""The error of set estimates: our own over many seeds (see accuracy.cc), and beside DataSketches."""

import math
import statistics
from collections.abc import Iterator
from typing import Any

import datasketches
import numpy

import synopsis
from bench.harness import Bench, Row, ask, at_most

TRIALS = 60
UNION_LG_K = 16


def operator_row(name: str, kind: str, *figures: str) -> Row:
    bias, noise, error, held, sampled = map(float, figures)
    most = 0.99 if kind == "distinct" and sampled >= 30 else 1
    figure = f"bias {bias:+.2%} ± {noise:.2%}, mean error {error:.1%}, held {held:.1%}"
    target = "no bias; held " + ("93-99%" if most < 1 else "93% or more")
    return Row(name, figure, target, abs(bias) <= 3.3 * noise and 0.93 <= held <= most)


def own_rows(bench: Bench) -> Iterator[Row]:
    for kind, name, *fields in (line.split("\t") for line in bench.run("bench_accuracy").splitlines()):
        if kind == "operator":
            yield operator_row(name, *fields)
        elif kind == "estimators":
            basic, likeliest, unbiased, paper = map(float, fields)
            figure = f"unbiased {unbiased:.2%}, basic {basic:.2%}, maximum likelihood {likeliest:.2%}"
            yield Row(f"Mean error at k = {name}", figure, f"the paper's {paper:.2%}", abs(unbiased / paper - 1) < 0.06)
        else:
            figure = "ours {:.1%}, AES {:.1%}, golden ratio {:.1%}".format(*map(float, fields))
            yield Row(f"Mean error by hash, keys {name}", figure)


def peer_sketch(values: range, lg_k: int) -> Any:
    sketch = datasketches.update_theta_sketch(lg_k)
    for value in values:
        sketch.update(value)
    return sketch.compact()


def errors(warehouse: synopsis.Warehouse, trial: int, lg_k: int) -> list[float]:
    """Ours and the peer's for a union, then the same for an intersection. Each trial has values of its own.

    Both unions keep at most our default number of hashes.
    """
    start = trial * 10**7
    table = f"t{trial}_{lg_k}"
    # Each value comes twice: with unique values the row counts, which the peer lacks, would cut our error further.
    x = numpy.arange(start, start + 1_000_000).repeat(2)
    warehouse.roll_in(table, {"p": x // 10_000, "x": x}, partition_by="p", only="x", size=1 << lg_k)
    ours_united = ask(warehouse, f"{table}.x").estimate
    small = range(start + 991_000, start + 1_001_000)
    warehouse.roll_in(table, {"x": x}, partition="large")
    warehouse.roll_in(table, {"x": numpy.array(small).repeat(2)}, partition="small")
    ours_shared = ask(warehouse, f"{table}[small].x & {table}[large].x").estimate
    warehouse.execute(f"drop table {table}")

    union = datasketches.theta_union(UNION_LG_K)
    large = datasketches.update_theta_sketch(lg_k)
    for first in range(start, start + 1_000_000, 10_000):
        union.update(peer_sketch(range(first, first + 10_000), lg_k))
    for value in range(start, start + 1_000_000):
        large.update(value)
    intersection = datasketches.theta_intersection()
    intersection.update(large)
    intersection.update(peer_sketch(small, lg_k))
    estimates = [ours_united, union.get_result().get_estimate(), ours_shared, intersection.get_result().get_estimate()]
    return [abs(estimate / truth - 1) for estimate, truth in zip(estimates, [1e6, 1e6, 9000, 9000], strict=True)]


def mean_errors(warehouse: synopsis.Warehouse, lg_k: int, trials: int) -> list[float]:
    return [
        statistics.mean(column) for column in zip(*(errors(warehouse, t, lg_k) for t in range(trials)), strict=True)
    ]


def run(bench: Bench) -> Iterator[Row]:
    yield from own_rows(bench)
    with synopsis.open(bench.new_path()) as warehouse:
        means = {12: mean_errors(warehouse, 12, TRIALS)}
        for work, (ours, theirs), target in [
            ("Union of 100 disjoint partitions", means[12][:2], 1.2),
            ("10,000 values within 1,000,000 that hold 90% of them", means[12][2:], 1 / 2),
        ]:
            yield at_most(f"{work}, error over DataSketches'", ours / theirs, target, f"{ours:.2%} and {theirs:.2%}")
        if bench.plots is None:
            return
        means |= {lg_k: mean_errors(warehouse, lg_k, TRIALS // 4) for lg_k in (8, 10, 14)}
    labels = ["union", "union, DataSketches", "intersection", "intersection, DataSketches"]
    curves = {label: [100 * means[lg_k][i] for lg_k in sorted(means)] for i, label in enumerate(labels)}
    curves["one partition, the paper's formula"] = [100 * math.sqrt(2 / math.pi / 2**lg_k) for lg_k in sorted(means)]
    bench.plot("error-by-size", "size (hashes a partition)", "mean error, %", [2**k for k in sorted(means)], curves)
