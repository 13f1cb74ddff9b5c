"""What the experiments share: their setting, seeds, intervals, tables and plots."""

import csv
import functools
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from rich.console import Console
from rich.progress import track
from scipy import stats

Item = TypeVar("Item")
Row = Mapping[str, Any]


class Estimate(NamedTuple):
    mean: float
    margin: float  # of the 95% interval
    runs: int

    def text(self, digits: int = 3) -> str:
        return f"{self.mean:.{digits}f} ± {self.margin:.{digits}f}"


def estimate(samples: ArrayLike) -> Estimate:
    """By Student's t."""
    values = np.asarray(samples, np.float64)
    runs = len(values)
    margin = stats.t.ppf(0.975, runs - 1) * values.std(ddof=1) / runs**0.5 if runs > 1 else np.inf
    return Estimate(float(values.mean()), float(margin), runs)


@dataclass(frozen=True)
class Study:
    name: str
    full: bool
    seed: int
    folder: Path
    times: int = 1
    playouts: tuple[int, ...] = ()  # in place of a round robin's own budgets
    workers: int | None = None  # of a tournament; one for each core

    def size(self, quick: Item, full: Item) -> Item:
        return full if self.full else quick

    def runs(self, quick: int, full: int) -> int:
        return self.times * self.size(quick, full)

    def budgets(self, quick: int, full: int) -> tuple[int, ...]:
        return self.playouts or (self.size(quick, full),)

    def seed_for(self, *labels: Any) -> int:
        """The same for the same labels, whatever else is run."""
        text = repr((self.seed, self.name, *labels)).encode()
        return int.from_bytes(hashlib.blake2b(text, digest_size=6).digest())

    def once(self, measure: Callable[..., Item], *job: Any) -> Item:
        """`measure(*job, seed)`, which is kept as JSON, so that a run resumes where it stopped."""
        key = json.dumps([measure.__name__.strip("_"), *job], ensure_ascii=False)
        if key not in self._measured:
            self._measured[key] = measure(*job, self.seed_for(key))
            lines = (
                f"{name}\t{json.dumps(found, separators=(',', ':'))}\n"
                for name, found in self._measured.items()
            )
            self.path(".partial").write_text("".join(lines), "utf-8")
            self.path(".partial").replace(self.path(".tsv"))
        return self._measured[key]

    @functools.cached_property
    def _measured(self) -> dict[str, Any]:
        lines = (
            self.path(".tsv").read_text("utf-8").splitlines() if self.path(".tsv").exists() else []
        )
        return {key: json.loads(found) for key, found in (line.split("\t") for line in lines)}

    def progress(self, jobs: Iterable[Item]) -> Iterable[Item]:
        return track(list(jobs), self.name, console=Console(stderr=True), transient=True)

    def path(self, suffix: str) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder / f"{self.name}-{self.size('quick', 'full')}-{self.seed}{suffix}"

    def save(self, rows: Sequence[Row]) -> None:
        with self.path(".csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)

    @contextmanager
    def figure(self, panels: int, columns: int = 3) -> Iterator[list[Any]]:
        columns = min(columns, panels)
        rows = -(-panels // columns)
        figure = Figure(figsize=(4.6 * columns, 3.6 * rows), layout="constrained")
        yield [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
        figure.savefig(self.path(".png"), dpi=90)


def show(title: str, rows: Sequence[Row]) -> None:
    """As a Markdown table."""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n")


def plot_curves(
    axes: Any, curves: Mapping[str, Mapping[int, Estimate]], legend: bool = True, **labels: Any
) -> None:
    for name, points in curves.items():
        mean, margin, _ = np.array(list(points.values())).T
        axes.plot(list(points), mean, marker=".", label=name)
        axes.fill_between(list(points), mean - margin, mean + margin, alpha=0.15)
    axes.set(**({"xscale": "log"} | labels))
    if legend:
        axes.legend(fontsize="x-small")


def plot_bars(axes: Any, bars: Mapping[str, Estimate], **labels: Any) -> None:
    mean, margin, _ = np.array(list(bars.values())).T
    axes.barh(list(bars), mean, xerr=np.nan_to_num(margin, posinf=0))
    axes.invert_yaxis()
    axes.set(**labels)
