"""Brings two tools to the same accuracy on one problem, and then times them in turn."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import takewhile
from pathlib import Path
from statistics import median

import numpy as np
import process
import traces
from process import Failure, OutOfTime
from traces import Array
from workspace import Workspace, note

# The error that every answer must be within, as a share of the largest value of the variable.
BOUND = 1e-4
TOLERANCES = [float(f"{mantissa}e-{exponent}") for exponent in range(2, 11) for mantissa in (3, 1)]
# Seconds of processor time for one run.
LIMIT = 120


@dataclass
class Problem:
    stop: float
    intervals: int
    answer: Callable[[Array], Array]
    # The absolute tolerance over the relative one, for every tool.
    floor: float = 1e-2

    @cached_property
    def grid(self) -> Array:
        return np.linspace(0, self.stop, self.intervals + 1)

    @cached_property
    def reference(self) -> Array:
        return self.answer(self.grid)

    def flags(self, rtol: float) -> list[str]:
        values = {"stop": self.stop, "interval": self.stop / self.intervals, "rtol": rtol, "atol": rtol * self.floor}
        return [f"--{name}={value:g}" for name, value in values.items()]


@dataclass(frozen=True)
class Sample:
    seconds: float
    cpu: float
    megabytes: float
    error: float


@dataclass
class Side:
    """One tool on one problem."""

    tool: str
    problem: Problem
    # Its names for the rows of the reference.
    columns: Sequence[str]
    trace: str
    # For each of its settings, the tolerances or step sizes to try, from the loosest.
    levels: Mapping[str, Sequence[float]]
    command: Callable[[str, float, Path], list[str]]
    # Whether to take the time of solving that it prints, and not that of the whole process.
    solving_only: bool = False

    def cost(self, sample: Sample) -> float:
        """The time of a run that depends least on what else the machine does."""
        return sample.seconds if self.solving_only else sample.cpu

    def run(self, workspace: Workspace, setting: str, level: float) -> tuple[Sample, str]:
        """The figures of one checked run, and what it printed."""
        path = workspace.scratch(self.trace)
        usage = process.run(self.command(setting, level, path), LIMIT)
        trace = traces.read_trace(path, self.columns)
        # Freed at once, a large trace is never written to the disk while the next run is timed.
        path.unlink()
        columns = [trace[name] for name in self.columns]
        error = traces.error(trace["time"], columns, self.problem.grid, self.problem.reference)
        seconds = process.stages(usage.printed)["simulation"] if self.solving_only else usage.wall
        return Sample(seconds, usage.cpu, usage.megabytes, error), usage.printed


@dataclass
class Entry:
    """A side with the setting and the level at which it is timed."""

    side: Side
    setting: str
    level: float

    def run(self, workspace: Workspace) -> tuple[Sample, str]:
        sample, printed = self.side.run(workspace, self.setting, self.level)
        if not sample.error <= BOUND:
            raise Failure(f"{self.side.tool} is off by {sample.error:.1e}")
        return sample, printed


def loosest(levels: Sequence[float], is_right: Callable[[float], bool]) -> float | None:
    """Starts at the bound, and loosens while the answer stays right, or tightens until it is."""
    first = levels.index(BOUND) if BOUND in levels else 0
    if not is_right(levels[first]):
        return next(filter(is_right, levels[first + 1 :]), None)
    return [levels[first], *takewhile(is_right, reversed(levels[:first]))][-1]


class Search:
    """Tries the settings of one side, and keeps the fastest."""

    def __init__(self, workspace: Workspace, side: Side) -> None:
        self.workspace, self.side = workspace, side
        self.best: Entry | None = None
        self.least = math.inf
        self.trouble = "no level is accurate enough"
        self.samples: dict[tuple[str, float], Sample] = {}

    def show(self, setting: str, level: float, outcome: str) -> None:
        if self.workspace.verbose:
            note(f"  {self.side.tool}, {setting}, {level:g}: {outcome}")

    def is_right(self, setting: str, level: float) -> bool:
        try:
            sample = self.samples[setting, level] = self.side.run(self.workspace, setting, level)[0]
        except OutOfTime:
            raise
        except Failure as failure:
            self.trouble = str(failure)
            self.show(setting, level, self.trouble)
            return False
        self.show(setting, level, f"error {sample.error:.1e} in {self.side.cost(sample):.3g} s")
        if not sample.error <= BOUND and self.side.cost(sample) > 2 * self.least:
            raise OutOfTime("it is slower than the best already")
        return sample.error <= BOUND

    def attempt(self, setting: str) -> None:
        try:
            level = loosest(self.side.levels[setting], partial(self.is_right, setting))
        except OutOfTime as failure:
            level, self.trouble = None, str(failure)
        if level is None:
            return
        entry, samples = Entry(self.side, setting, level), [self.samples[setting, level]]
        if len(self.side.levels) > 1 and samples[0].cpu < 1:
            samples += [entry.run(self.workspace)[0] for _ in range(4)]
        if (cost := min(map(self.side.cost, samples))) < self.least:
            self.best, self.least = entry, cost


def calibrate(workspace: Workspace, side: Side) -> Entry:
    """The fastest of the settings, each at the loosest level whose answer is within the bound."""
    search = Search(workspace, side)
    for setting in side.levels:
        search.attempt(setting)
    if search.best is None:
        raise Failure(f"{side.tool}: {search.trouble}")
    return search.best


def calibrate_once(workspace: Workspace, row: str, side: Side) -> Entry:
    """For a peer, which does not change between runs. The key holds all that the search depends on but the model."""
    key = f"{row}, {side.tool}, {side.problem.stop:g} s, {BOUND:g}: {', '.join(side.levels)}"
    if known := workspace.recall("calibration").get(key):
        return Entry(side, *known)
    entry = calibrate(workspace, side)
    workspace.remember("calibration", key, [entry.setting, entry.level])
    return entry


def interleave(workspace: Workspace, entries: Sequence[Entry]) -> list[list[tuple[Sample, str]]]:
    """The runs of each entry. There are three rounds, and up to 25 while they take less than the allowed time."""
    deadline = time.monotonic() + (1 if workspace.quick else 8)
    rounds: list[list[tuple[Sample, str]]] = []
    while len(rounds) < (1 if workspace.quick else 3) or (len(rounds) < 25 and time.monotonic() < deadline):
        rounds.append([entry.run(workspace) for entry in entries])
    return [list(runs) for runs in zip(*rounds)]


def medians(runs: Sequence[tuple[Sample, str]]) -> Sample:
    return Sample(*map(median, zip(*(vars(sample).values() for sample, _ in runs))))
