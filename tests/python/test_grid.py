"""A part of the accuracy grid, at a tenth of its size. `tools/dev bench grid` runs all of it."""

import statistics

import pytest

from bench.grid import projections
from bench.grid.cells import Size, run_scenario
from bench.grid.questions import BREAKDOWNS, KINDS, PLANNED
from bench.grid.shapes import scenarios

pytestmark = pytest.mark.usefixtures("repeatable")

SIZE = Size(rows=60_000, sample_bytes=50_000, seeds=10, questions=8, baselines=False)


# Seven is prime to the numbers of keys and of filters, so these have every kind of each.
@pytest.mark.parametrize("scenario", list(scenarios())[1::7], ids=str)
def test_intervals_hold_and_are_no_wider_than_they_need_be(scenario):
    cells = run_scenario(scenario, SIZE, [*KINDS, *BREAKDOWNS, PLANNED])
    assert [text for cell in cells for text in cell.wrong_exact] == []
    # Of 80 answers at 95%, fewer than 85% hold once in two thousand times.
    assert {cell.kind: cell.held() for cell in cells if cell.held() < 0.85} == {}
    assert statistics.mean(cell.held() for cell in cells) >= 0.93
    assert statistics.median(cell.width() for cell in cells) <= 2


@pytest.mark.parametrize("shape", list(projections.shapes())[::5], ids=str)
def test_intervals_of_projections_hold(shape):
    cell = projections.run_shape(shape, seeds=20, scale=0.2)
    assert cell.wrong_exact() == 0
    # Of 20 answers at 95%, fewer than 75% hold once in three thousand times.
    assert cell.held() >= 0.75
    easy = shape.joining == "all" and shape.skew != "b"
    assert cell.width() <= (1.3 if easy else 7)
    assert cell.error() <= (0.12 if easy else 0.35)
