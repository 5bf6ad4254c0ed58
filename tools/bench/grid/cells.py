"""Runs a scenario, and scores each kind of question on it: one cell of the grid."""

import math
import random
import statistics
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy

import synopsis
from bench.grid import histories
from bench.grid.baselines import Figures, Independence, UniformSample, figures_of
from bench.grid.questions import KINDS, Question, draw
from bench.grid.shapes import Scenario, make
from bench.harness import duck

DEFAULT_SAMPLE_BYTES = 500_000
GROUPED = ("groups", "keys by group", "sums by group")


@dataclass(frozen=True)
class Size:
    rows: int
    """Of the largest table."""
    sample_bytes: int
    seeds: int
    questions: int
    """Of each kind, for each seed."""
    baselines: bool = True

    def questions_of(self, kind: str) -> int:
        """A question with groups gives twenty answers."""
        return -(-self.questions // 4) if kind in GROUPED else self.questions


def error_of(estimate: float, truth: float) -> float:
    """The logarithm of the q-error, which is about the relative error where that is small."""
    return abs(math.log(max(estimate, 1) / max(truth, 1)))


@dataclass
class Cell:
    scenario: Scenario
    kind: str
    errors: list[float] = field(default_factory=list)
    reaches: list[float] = field(default_factory=list)
    """For each answer that is not exact: how far towards the end of its interval the truth lies, where 1 is the end."""
    answers: int = 0
    wrong_exact: list[str] = field(default_factory=list)
    missing_groups: int = 0
    notes: Counter[str] = field(default_factory=Counter)
    baseline_errors: dict[str, list[float]] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.scenario}: {self.kind}"

    def add(self, text: str, answers: Sequence[synopsis.Answer], truths: Figures) -> None:
        by_group = {int(str(answer.each)) if self.kind in GROUPED else None: answer for answer in answers}
        for group, truth in truths.items():
            answer = by_group.get(group)
            estimate = 0 if answer is None or math.isnan(answer.estimate) else answer.estimate
            self.errors.append(error_of(estimate, truth))
            if answer is None:
                self.missing_groups += 1
                continue
            self.answers += 1
            self.notes.update(answer.notes)
            if answer.exact:
                self.wrong_exact += [text] if round(estimate) != truth else []
                continue
            room = answer.high - estimate if truth > estimate else estimate - answer.low
            self.reaches.append(0 if math.isnan(room) else abs(truth - estimate) / (room + 0.5))

    def held(self) -> float:
        return 1 - sum(reach > 1 for reach in self.reaches) / max(self.answers, 1)

    def width(self) -> float:
        """By how much the intervals could shrink and still hold 95% of the cell's answers."""
        if len(self.reaches) < self.answers / 4:
            return 1
        return 1 / max(float(numpy.quantile(self.reaches, 0.95)), 1e-3)

    def error(self) -> float:
        return statistics.median(self.errors)

    def baseline_error(self) -> float:
        return min(map(statistics.median, self.baseline_errors.values()))


def run_scenario(scenario: Scenario, size: Size, kinds: Sequence[str] = KINDS) -> list[Cell]:
    """Each seed has a warehouse of its own, and half of the scenario's questions."""
    schema = make(scenario, size.rows, 1)
    connection = duck()
    for name, table in schema.tables.items():
        connection.from_arrow(table).create(name)
    choose = random.Random(str(scenario))
    asked: dict[str, list[tuple[Question, Figures]]] = {}
    for kind in kinds:
        count = size.questions_of(kind)
        questions = [draw(kind, schema, scenario.filters == "selective", choose) for _ in range(2 * count)]
        asked[kind] = [(question, figures_of(connection, question.sql())) for question in questions]
    cells = {kind: Cell(scenario, kind) for kind in kinds}
    settings = "" if size.sample_bytes == DEFAULT_SAMPLE_BYTES else f"with (sample_bytes = {size.sample_bytes})"
    for seed in range(size.seeds):
        with tempfile.TemporaryDirectory() as scratch, synopsis.open(scratch, seed=seed + 1) as warehouse:
            histories.roll_in(warehouse, schema, scenario.history, settings)
            room = {table.table: table.partitions * size.sample_bytes for table in warehouse.tables()}
            for kind in kinds:
                for question, truths in choose.sample(asked[kind], size.questions_of(kind)):
                    cells[kind].add(question.ours(), question.ask(warehouse), truths)
    baselines: list[Independence | UniformSample] = []
    if size.baselines:
        baselines = [Independence(connection), *(UniformSample(connection, schema, room, seed) for seed in range(3))]
    for baseline in baselines:
        for kind in kinds:
            errors = cells[kind].baseline_errors.setdefault(type(baseline).__name__, [])
            for question, truths in asked[kind]:
                found = baseline.answer(question)
                errors += [error_of(found.get(group, 0), truth) for group, truth in truths.items()]
    return list(cells.values())
