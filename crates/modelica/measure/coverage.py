"""Print how many examples of the Modelica Standard Library agree with their reference results, by sub-library."""

import argparse
import csv
import re
import subprocess
import sys
from bisect import bisect_left, bisect_right
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

OUTCOMES = ["agree", "differ", "fail", "refused"]
# The sub-libraries that have a row for each of their own.
DIVIDED = {"Electrical", "Magnetic", "Mechanics", "Thermal"}
FLAGS = {"StopTime": "--stop", "Interval": "--interval", "Tolerance": "--rtol"}


@dataclass
class Curve:
    times: list[float]
    values: list[float]

    def at(self, time: float) -> float:
        after = min(max(bisect_left(self.times, time), 1), len(self.times) - 1)
        width = self.times[after] - self.times[after - 1]
        share = min(max((time - self.times[after - 1]) / width, 0), 1) if width > 0 else 1
        return self.values[after - 1] * (1 - share) + self.values[after] * share

    def passes_near(self, time: float, value: float, early: float, off: float) -> bool:
        """Whether it crosses the box that reaches `early` and `off` from the point."""
        if abs(self.at(time) - value) <= off:
            return True
        first, last = bisect_left(self.times, time - early), bisect_right(self.times, time + early)
        seen = [self.at(time - early), *self.values[first:last], self.at(time + early)]
        return min(seen) - off <= value <= max(seen) + off


def read_curves(file: IO[str]) -> dict[str, Curve]:
    rows = filter(None, csv.reader(file))
    names = [name.replace(" ", "") for name in next(rows)]
    cells = ([float({"true": "1", "false": "0"}.get(cell, cell)) for cell in row] for row in rows)
    times, *columns = map(list, zip(*cells))
    return {name: Curve(times, column) for name, column in zip(names[1:], columns)}


def first_difference(ours: Curve, theirs: Curve) -> float | None:
    """The first time at which a point of either curve is not near the other curve."""
    start, stop = theirs.times[0], theirs.times[-1]
    low, high = min(theirs.values), max(theirs.values)
    early, off = 0.002 * (stop - start), 0.005 * (high - low) + 1e-5 * max(-low, high) + 1e-8
    points = [(t, y, ours) for t, y in zip(theirs.times, theirs.values)]
    points += [(t, y, theirs) for t, y in zip(ours.times, ours.values) if start < t < stop]
    missed = [t for t, y, other in points if t > ours.times[-1] + early or not other.passes_near(t, y, early, off)]
    return min(missed, default=None)


def find_results(references: Path) -> dict[str, Path]:
    """The reference result of each model, by the model's name."""
    return {".".join(file.relative_to(references).parts[:-1]): file for file in sorted(references.rglob("*.csv"))}


def read_experiment(result: Path) -> dict[str, str]:
    """The settings with which a reference result was made, such as `StopTime`."""
    log = result.with_name("creation.txt")
    text = log.read_text("latin-1") if log.exists() else ""
    return dict(re.findall(r"^(\w+) *= *([\d.eE+-]+)", text, re.MULTILINE)[::-1])


def experiment_flags(settings: dict[str, str]) -> list[str]:
    return [f"{flag}={settings[key]}" for key, flag in FLAGS.items() if key in settings]


def measure(options: argparse.Namespace, model: str, result: Path) -> tuple[str, str]:
    """The outcome for one model, and a remark."""
    with result.open(newline="") as file:
        reference = read_curves(file)
    command = [options.backplane, "simulate", "--lib", options.library, "--model", model]
    command += [f"--var={name}" for name in reference]
    command += experiment_flags(read_experiment(result))
    with TemporaryFile("w+", newline="") as trace:
        try:
            run = subprocess.run(command, stdout=trace, stderr=subprocess.PIPE, timeout=options.timeout, check=False)
        except subprocess.TimeoutExpired:
            return "fail", f"not done after {options.timeout:g} s"
        if run.returncode != 0:
            errors = [line for line in run.stderr.decode().splitlines() if line.startswith("error")]
            return "refused" if run.returncode in (1, 2) else "fail", "".join(errors[:1])[:200]
        trace.seek(0)
        ours = read_curves(trace)
    for name, curve in reference.items():
        if (time := first_difference(ours[name], curve)) is not None:
            return "differ", f"{name} at {time:g} s"
    return "agree", ""


def sub_library(model: str) -> str:
    parts = model.split(".")
    return ".".join(parts[1:3] if parts[1] in DIVIDED else parts[1:2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backplane", help="the command to measure")
    parser.add_argument("library", help="a checkout of the library")
    parser.add_argument("references", type=Path, help="a checkout of its reference results")
    parser.add_argument("--only", default=r"^Modelica\.", help="a regular expression for the names of the models")
    parser.add_argument("--timeout", type=float, default=60, help="seconds for each model")
    parser.add_argument("--jobs", type=int, default=1, help="how many models run at once")
    options = parser.parse_args()

    results = find_results(options.references)
    models = [model for model in results if re.search(options.only, model)]
    if not models:
        parser.error(f"{options.references} holds no results for such models")
    counts: dict[str, Counter[str]] = {}
    with ThreadPoolExecutor(options.jobs) as pool:
        for model, (outcome, remark) in zip(models, pool.map(lambda m: measure(options, m, results[m]), models)):
            counts.setdefault(sub_library(model), Counter())[outcome] += 1
            if remark:
                print(f"{outcome}: {model}: {remark}", file=sys.stderr)
    counts["All"] = sum(counts.values(), Counter())
    print("| Sub-library | Models |", " | ".join(map(str.capitalize, OUTCOMES)), "|\n|---|" + "---:|" * 5)
    for name, count in counts.items():
        print(f"| {name} | {count.total()} |", " | ".join(str(count[outcome]) for outcome in OUTCOMES), "|")


if __name__ == "__main__":
    main()
