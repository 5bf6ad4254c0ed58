"""Generated queries against DuckDB. SYNOPSIS_SQL_ROUNDS sets how many sets of tables are tried, each with 100."""

import math
import os
import random
import re
from collections import Counter
from datetime import date, datetime
from decimal import Decimal

import pytest
import sql_tables
from sql_queries import Queries

import synopsis

ROUNDS = int(os.environ.get("SYNOPSIS_SQL_ROUNDS", "5"))


def plain(cell):
    value = cell.estimate if isinstance(cell, synopsis.Estimate) else cell
    return float(value) if isinstance(value, Decimal) else value


def same(ours, theirs):
    if isinstance(theirs, int | float) and isinstance(ours, int | float):
        return math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-9)
    # An `auto` column whose cells in the result are all numbers comes as numbers.
    return ours == theirs or (isinstance(theirs, str) and str(ours) == theirs)


def key_of(row, keys):
    return tuple(str(float(v) if isinstance(v, int | float) else v) for v in map(plain, row[:keys]))


def truth_of(peer, text):
    rows = peer.execute(re.sub(r"approx_count_distinct\(", "count(distinct ", text)).fetchall()
    return [[plain(value) for value in row] for row in rows]


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_whole_samples_agree_row_for_row(seed, warehouse, tmp_path):
    chance = random.Random(seed)
    peer = sql_tables.load(chance, warehouse, tmp_path, [40, chance.choice([5, 30]), 20], keys=chance.choice([8, 20]))
    for _ in range(100):
        text, keys, ordered = Queries(chance).query()
        theirs = truth_of(peer, text)
        ours = [list(row.values()) for row in warehouse.select(text)]
        if not ordered:
            ours, theirs = (sorted(rows, key=lambda row: key_of(row, keys)) for rows in (ours, theirs))  # noqa: B023
        assert all(cell.exact for row in ours for cell in row if isinstance(cell, synopsis.Estimate)), text
        assert len(ours) == len(theirs), text
        for our_row, their_row in zip(ours, theirs, strict=True):
            assert all(same(plain(a), b) for a, b in zip(our_row, their_row, strict=True)), (text, our_row, their_row)


def holds(cell, truth):
    if truth is None or not isinstance(truth, int | float | date | datetime):
        return None
    slack = 1e-9 * abs(truth) if isinstance(truth, float) else truth - truth
    return (cell.low is None or cell.low <= truth + slack) and (cell.high is None or truth - slack <= cell.high)


def test_on_thinned_samples_exact_is_right_and_intervals_hold(tmp_path):
    counts = Counter()
    for seed in range(max(ROUNDS // 2, 1)):
        chance = random.Random(1000 + seed)
        with synopsis.open(tmp_path / str(seed), seed=seed) as warehouse:
            peer = sql_tables.load(chance, warehouse, tmp_path, [6000, 3000, 300], 3000, "with (sample_rows = 1000)")
            for _ in range(100):
                text, keys, _ = Queries(chance).query()
                if re.search(r"\b(low|high)\(| using \(kf", text):
                    continue
                try:
                    ours = [list(row.values()) for row in warehouse.select(text)]
                except (synopsis.UnanswerableError, synopsis.BadInputError) as error:
                    assert re.search("whole|key|filter|track|estimates", str(error)), text
                    counts["refused"] += 1
                    continue
                counts["answered"] += 1
                theirs = {key_of(row, keys): row for row in truth_of(peer, text)}
                for row in ours[:10]:
                    for cell, truth in zip(row, theirs.get(key_of(row, keys), ()), strict=False):
                        if not isinstance(cell, synopsis.Estimate) or cell.exact:
                            assert same(plain(cell), truth), (text, row, truth)
                        else:
                            counts[holds(cell, truth)] += 1
                            if isinstance(truth, int | float) and None not in (cell.low, cell.high):
                                counts["narrow"] += cell.high - cell.low < 2 * abs(truth)
    assert counts["answered"] > 2 * counts["refused"], counts
    assert counts[True] >= 0.92 * (counts[True] + counts[False]) > 0, counts
    assert counts["narrow"] > (counts[True] + counts[False]) / 5, counts
