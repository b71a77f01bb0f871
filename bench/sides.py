"""How each tool is asked to solve a problem, and which of its settings are tried."""

import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from contest import TOLERANCES, Problem, Side
from workspace import BENCH, MODELS, Workspace, build, install_program


def backplane(
    workspace: Workspace,
    problem: Problem,
    model: str,
    columns: Sequence[str],
    flags: Sequence[str] | None = None,
    solving_only: bool = False,
) -> Side:
    """It always chooses its own solver. Unless there are `flags`, it writes only the checked columns."""
    choice = [f"--var={name}" for name in columns] if flags is None else flags
    start = [str(workspace.backplane), "simulate", str(MODELS / model), "--stats", *choice]

    def command(_: str, rtol: float, trace: Path) -> list[str]:
        return [*start, *problem.flags(rtol), "-o", str(trace)]

    return Side("Backplane", problem, columns, "trace.csv", {"auto": TOLERANCES}, command, solving_only)


def python_peer(
    tool: str, problem: Problem, model: str, columns: Sequence[str], levels: Mapping[str, Sequence[float]]
) -> Side:
    """Only rumoca reads a model's text, so the others are timed on solving alone."""
    package = tool.lower()

    def command(solver: str, rtol: float, trace: Path) -> list[str]:
        script = BENCH / "peers" / f"with_{package}.py"
        return [sys.executable, str(script), model, str(trace), f"--solver={solver}", *problem.flags(rtol)]

    return Side(f"{tool} {version(package)}", problem, columns, "trace.columns", levels, command, tool != "rumoca")


def rumoca(problem: Problem, model: str, columns: Sequence[str], solvers: Sequence[str]) -> Side:
    return python_peer("rumoca", problem, str(MODELS / model), columns, dict.fromkeys(solvers, TOLERANCES))


def casadi(problem: Problem, model: str, states: Sequence[int], solvers: Sequence[str]) -> Side:
    return python_peer("CasADi", problem, model, list(map(str, states)), dict.fromkeys(solvers, TOLERANCES))


def pathsim(problem: Problem, model: str, outputs: int, levels: Mapping[str, Sequence[float]]) -> Side:
    return python_peer("PathSim", problem, model, list(map(str, range(outputs))), levels)


def diffsol(problem: Problem, model: str, states: Sequence[int]) -> Side:
    columns = list(map(str, states))

    def command(setting: str, rtol: float, trace: Path) -> list[str]:
        numbers = map(str, [problem.stop, problem.intervals, rtol, rtol * problem.floor])
        return [str(build("bench", "by_hand")), model, setting, *numbers, str(trace), *columns]

    levels = dict.fromkeys(["bdf", "bdf-bold"], TOLERANCES)
    return Side("Rust on diffsol", problem, columns, "trace.csv", levels, command, solving_only=True)


def ngspice(problem: Problem, circuit: str, columns: Sequence[str]) -> Side:
    """The level is the tolerance, with steps that are free or capped at the interval, or else the longest step."""
    install_program("ngspice")
    printed = subprocess.run(["ngspice", "--version"], capture_output=True, text=True, check=True).stdout
    steps = [problem.stop / count for count in (100, 300, 1e3, 2e3, 4e3, 8e3, 16e3, 32e3, 64e3, 128e3)]
    knobs = {"reltol": TOLERANCES, "capped reltol": TOLERANCES, "step": steps}
    levels = {f"{method}, {knob}": each for method in ["trap", "gear"] for knob, each in knobs.items()}
    interval = problem.stop / problem.intervals

    def command(setting: str, level: float, trace: Path) -> list[str]:
        method, knob = setting.split(", ")
        reltol, longest = {"reltol": (level, problem.stop), "capped reltol": (level, interval), "step": (1e-3, level)}[
            knob
        ]
        deck = trace.with_suffix(".cir")
        deck.write_text(
            f"{circuit}\n.options method={method} reltol={reltol:g} noacct norefvalue\n.save {' '.join(columns)}\n"
            f".tran {min(longest, interval):g} {problem.stop:g} 0 {longest:g} uic\n.end\n"
        )
        return ["ngspice", "--no-spiceinit", "--batch", f"--rawfile={trace}", str(deck)]

    return Side(
        re.findall(r"ngspice-\S+", printed)[0].replace("-", " "), problem, columns, "trace.raw", levels, command
    )
