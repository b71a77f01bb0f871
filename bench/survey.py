"""Finds which examples of the Modelica Standard Library rumoca gets right, and with which solver it is fastest."""

import sys
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import process
from process import Failure, OutOfTime, Usage
from traces import read_trace
from workspace import BENCH, Workspace, note

sys.path.insert(0, str(BENCH.parent / "crates" / "modelica" / "measure"))
import coverage  # noqa: E402

# Seconds of processor time for one run.
LIMIT = 20
SOLVERS = ["auto", "rk-like", "bdf"]


@dataclass
class Example:
    workspace: Workspace
    name: str
    result: Path

    @cached_property
    def reference(self) -> dict[str, coverage.Curve]:
        with self.result.open(newline="") as file:
            return coverage.read_curves(file)

    def with_backplane(self) -> Usage:
        trace = self.workspace.scratch("example.csv")
        command = [str(self.workspace.backplane), "simulate", f"--lib={self.workspace.library}", "--model", self.name]
        flags = coverage.experiment_flags(coverage.read_experiment(self.result))
        return self.run([*command, *flags, "-o", str(trace)], trace, LIMIT)

    def with_rumoca(self, solver: str, limit: int = LIMIT) -> Usage:
        trace, settings = self.workspace.scratch("example.columns"), coverage.read_experiment(self.result)
        command = [sys.executable, str(BENCH / "peers" / "with_rumoca.py"), self.name, str(trace)]
        command += [f"--library={self.workspace.library}", f"--solver={solver}", *coverage.experiment_flags(settings)]
        return self.run([*command, f"--start={settings.get('StartTime', 0)}"], trace, limit)

    def run(self, command: list[str], path: Path, limit: int) -> Usage:
        """Fails unless each signal of the reference that the trace has agrees, by the rule of the coverage table."""
        usage = process.run(command, limit)
        trace = read_trace(path, self.reference)
        times = trace.pop("time").tolist()
        if not trace:
            raise Failure("the trace has none of the reference's signals")
        for name, values in trace.items():
            time = coverage.first_difference(coverage.Curve(times, values.tolist()), self.reference[name])
            if time is not None:
                raise Failure(f"{name} differs at {time:g} s")
        return usage


def sample(workspace: Workspace, references: Path) -> list[Example]:
    """The first examples in the order of the hashes of their names, which favours neither tool."""
    results = {name: file for name, file in coverage.find_results(references).items() if name.startswith("Modelica.")}
    names = sorted(results, key=lambda name: sha256(name.encode()).digest())
    return [Example(workspace, name, results[name]) for name in names[: workspace.sample]]


def best_solver(example: Example) -> str | None:
    """Tries the solvers the first time that it is asked. None if rumoca gets the example right with none."""
    topic = f"survey-rumoca-{version('rumoca')}"
    found = example.workspace.recall(topic).get(example.name)
    if found is None:
        found = try_solvers(example)
        example.workspace.remember(topic, example.name, found)
        note(f"survey: {example.name}: {found}")
    seconds = {solver: outcome for solver, outcome in found.items() if isinstance(outcome, float)}
    return min(seconds, key=seconds.__getitem__, default=None)


def try_solvers(example: Example) -> dict[str, float | str]:
    """For each solver that might matter, the processor time or what went wrong."""
    found: dict[str, float | str] = {}
    for solver in SOLVERS:
        try:
            usage = example.with_rumoca(solver)
        except Failure as failure:
            found[solver] = str(failure)
            if isinstance(failure, OutOfTime) or "CompileError" in str(failure):
                break
        else:
            found[solver] = usage.cpu
            # No other solver can gain more than this one took.
            if process.stages(usage.printed)["simulation"] < 0.1 * usage.wall:
                break
    return found
