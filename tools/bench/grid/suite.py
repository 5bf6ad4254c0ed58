"""The whole grid at default settings, against its targets."""

import statistics
from collections.abc import Iterator

from bench.grid.cells import DEFAULT_SAMPLE_BYTES, Cell, Size, run_scenario
from bench.grid.questions import KINDS
from bench.grid.shapes import scenarios
from bench.harness import Bench, Row, at_least, at_most

SIZE = Size(rows=600_000, sample_bytes=DEFAULT_SAMPLE_BYTES, seeds=10, questions=20)
LEAST_HELD = 0.9
MOST_OVER_BASELINE = 1.5


def described(cell: Cell) -> str:
    note = f'; most notes say "{cell.notes.most_common(1)[0][0]}"' if cell.notes else "; no notes"
    return f"{cell.held():.1%} hold; median error {cell.error():.2%}, the baseline's {cell.baseline_error():.2%}{note}"


def summarise(cells: list[Cell]) -> Iterator[Row]:
    yield at_most("Exact answers that are wrong", sum(len(cell.wrong_exact) for cell in cells), 0, form="{:.0f}")
    yield at_least("Intervals that hold, in the worst cell", min(map(Cell.held, cells)), LEAST_HELD, form="{:.1%}")
    yield at_most("Width over what the errors need, in the median cell", statistics.median(map(Cell.width, cells)), 2)
    behind = [cell for cell in cells if cell.error() > MOST_OVER_BASELINE * cell.baseline_error()]
    yield at_most(
        f"Cells of {len(cells)} with over 1.5 times the better baseline's error", len(behind), 0, form="{:.0f}"
    )
    for kind in KINDS:
        own = [cell for cell in cells if cell.kind == kind]
        held, width, error, baseline = (
            statistics.median(map(figure, own)) for figure in (Cell.held, Cell.width, Cell.error, Cell.baseline_error)
        )
        figures = f"{held:.1%} hold; {width:.2f}x as wide as needed; error {error:.2%}, the baseline's {baseline:.2%}"
        yield Row(f"The median cell of {kind}", figures)
    for cell in cells:
        if cell.held() < LEAST_HELD or cell in behind:
            yield Row(str(cell), described(cell))


def run(_: Bench) -> Iterator[Row]:
    yield from summarise([cell for scenario in scenarios() for cell in run_scenario(scenario, SIZE)])
