"""What the suites share."""

import itertools
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb

import synopsis


class Skipped(Exception):
    pass


@dataclass(frozen=True)
class Row:
    work: str
    figure: str
    target: str = ""
    met: bool = True

    def markdown(self) -> str:
        cells = [self.work, self.figure, self.target + ("" if self.met else " (missed)")]
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def at_least(work: str, value: float, target: float, detail: str = "", form: str = "{:.2f}x") -> Row:
    figure = form.format(value) + (f" ({detail})" if detail else "")
    return Row(work, figure, "at least " + form.format(target), value >= target)


def at_most(work: str, value: float, target: float, detail: str = "", form: str = "{:.2f}x") -> Row:
    figure = form.format(value) + (f" ({detail})" if detail else "")
    return Row(work, figure, "at most " + form.format(target), value <= target)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_times(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each work's shortest time. They take turns, so that a slow spell of the machine hits them alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def readable(time_in_seconds: float) -> str:
    return f"{time_in_seconds:.2f} s" if time_in_seconds >= 0.5 else f"{1000 * time_in_seconds:.3g} ms"


def ask(warehouse: synopsis.Warehouse, query: str) -> synopsis.Answer:
    return warehouse.execute(query)[0].answers[0]


def duck() -> Any:
    connection = duckdb.connect(config={"threads": 2})
    connection.execute("set enable_progress_bar = false")
    return connection


@dataclass
class Bench:
    binaries: Path
    data_folder: Path
    scratch: Path
    plots: Path | None
    _numbers: "itertools.count[int]" = field(default_factory=itertools.count)

    def has(self, relative: str) -> bool:
        return (self.data_folder / relative).exists()

    def data(self, relative: str) -> Path:
        if not self.has(relative):
            raise Skipped(f"the public data set {relative} is not there; give --data")
        return self.data_folder / relative

    def new_path(self) -> Path:
        return self.scratch / f"w{next(self._numbers)}"

    def run(self, program: str, *arguments: object) -> str:
        command = [str(self.binaries / program), *map(str, arguments)]
        return subprocess.run(command, cwd=self.scratch, check=True, stdout=subprocess.PIPE, text=True).stdout

    def peak_bytes(self, *arguments: object) -> int:
        """Of one run of the command. A child of this process would be charged this process's memory."""
        command = ["time", "-f", "%M", str(self.binaries / "synopsis"), *map(str, arguments)]
        return 1024 * int(subprocess.run(command, check=True, capture_output=True, text=True).stderr.split()[-1])

    def plot(self, name: str, x_label: str, y_label: str, x: Sequence[float], ys: Mapping[str, list[float]]) -> None:
        if self.plots is None:
            return
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.6, 4), layout="constrained")
        axes = figure.subplots()
        for label, y in ys.items():
            axes.loglog(x, y, "--" if "DataSketches" in label or "paper" in label else "-", marker="o", label=label)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.grid(alpha=0.3)
        figure.legend(fontsize=8, loc="outside upper center", ncols=3, frameon=False)
        figure.savefig(self.plots / f"{name}.png", dpi=100)
