"""Compares Backplane with FMPy, and with published outputs, on each FMU under a folder.

Usage: python tests/fmi/reference.py FOLDER [BACKPLANE]

This runs the code of those FMUs. It prints the largest error of each comparison, as a share of
the size of the signal, and fails if one is over its limit.
"""

import csv
import io
import math
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

import fmpy  # type: ignore[import-untyped]
import numpy as np

Row = dict[str, float]
# The last row at each time.
Table = dict[float, Row]

# Co-simulation runs the FMU's own solver, which may take one internal step more or less where a
# communication point is rounded differently. Model exchange compares two solvers, each at 1e-10.
LIMITS = {"CoSimulation": 1e-7, "ModelExchange": 1e-5}
MOST_STEPS = 5000


def numbers(name: str, cell: str) -> Row:
    """The elements of a cell, by Backplane's names."""
    words = cell.replace("true", "1").replace("false", "0").split()
    if len(words) == 1:
        return {name: float(words[0])}
    return {f"{name}[{at}]": float(word) for at, word in enumerate(words, 1)}


def parse(text: str, names: list[str] | None = None) -> Table:
    table: Table = {}
    for cells in csv.DictReader(io.StringIO(text)):
        kept = [numbers(name, cell) for name, cell in cells.items() if names is None or name in names]
        table[round(float(cells["time"]), 9)] = {key: value for row in kept for key, value in row.items()}
    return table


def by_fmpy(path: Path, kind: str, step: float, stop: float, names: list[str]) -> Table:
    result = fmpy.simulate_fmu(
        str(path),
        fmi_type=kind,
        stop_time=stop,
        output_interval=step,
        output=names,
        relative_tolerance=1e-10,
        validate=False,
    )
    table: Table = {}
    for row in result:
        cells = [numbers(name, " ".join(map(str, np.ravel(row[name]).astype(float)))) for name in names]
        table[round(float(row["time"]), 9)] = {key: value for cell in cells for key, value in cell.items()}
    if kind == "ModelExchange" and max(table) < stop - step:
        # FMPy does not record the event in which an FMU ends the run.
        del table[max(table)]
    return table


def by_backplane(command: str, path: Path, kind: str, step: float, stop: float) -> Table:
    flags = ["--stop", str(stop), "--interval", str(step), "--rtol", "1e-10", "--atol", "1e-12"]
    if kind == "CoSimulation":
        flags += ["--set", f"communication_step={step}"]
    done = subprocess.run([command, "simulate", str(path), *flags], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr.splitlines()[0])
    return parse(done.stdout)


def published(path: Path, names: list[str]) -> Table:
    """The output that the FMU carries, which is that of its co-simulation."""
    with zipfile.ZipFile(path) as archive:
        found = [name for name in archive.namelist() if name.endswith(f"/{path.stem}_out.csv")]
        table = parse(archive.read(found[0]).decode(), names) if found else {}
    return table if all(table.values()) else {}


def error(ours: Table, theirs: Table, step: float) -> float:
    """Over the times of the grid. Infinite if one of them is missing."""
    start = min(theirs)
    grid = [time for time in theirs if abs(math.remainder(time - start, step)) < 1e-9]
    if not grid or any(time not in ours for time in grid):
        return np.inf
    worst = 0.0
    for name in theirs[grid[0]]:
        found, expected = (np.array([table[time][name] for time in grid]) for table in (ours, theirs))
        worst = max(worst, float(np.nan_to_num(np.abs(found - expected), nan=np.inf).max() / max(1, *np.abs(expected))))
    return worst


def compare(command: str, path: Path, description: Any, kind: str) -> bool:
    outputs = [one for one in description.modelVariables if one.causality == "output"]
    names = [one.name for one in outputs if one.type not in ("String", "Binary")]
    expected = published(path, names)
    times = sorted(expected)
    step = times[1] - times[0] if expected else float(description.defaultExperiment.stepSize or 0.01)
    start = float(description.defaultExperiment.startTime or 0)
    stop = min(float(description.defaultExperiment.stopTime or 1), start + MOST_STEPS * step)
    title = f"{path.stem:14} FMI {description.fmiVersion} {kind:14}"
    try:
        ours = by_backplane(command, path, kind, step, stop)
    except RuntimeError as refusal:
        print(title, refusal)
        return False
    errors = {"FMPy": error(ours, by_fmpy(path, kind, step, stop, names), step)}
    if expected and kind == "CoSimulation":
        errors["published"] = error(ours, expected, step)
    passed = max(errors.values()) <= LIMITS[kind]
    print(title, "ok  " if passed else "FAIL", *(f"{source} {value:.1e}" for source, value in errors.items()))
    return passed


def main() -> int:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    command = sys.argv[2] if len(sys.argv) == 3 else "backplane"
    outcomes = []
    for path in sorted(Path(sys.argv[1]).rglob("*.fmu")):
        description = fmpy.read_model_description(str(path), validate=False)
        kinds = {"ModelExchange": description.modelExchange, "CoSimulation": description.coSimulation}
        offered = [kind for kind, interface in kinds.items() if interface is not None]
        if not offered:
            print(f"{path.stem:14} skipped: neither model exchange nor co-simulation")
        outcomes += [compare(command, path, description, kind) for kind in offered]
    print(f"{sum(outcomes)} of {len(outcomes)} agree")
    return 0 if outcomes and all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
