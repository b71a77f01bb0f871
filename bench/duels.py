"""The rows in which Backplane and one peer solve one problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import references
import sides
from contest import TOLERANCES, Problem, Sample, Side, calibrate, calibrate_once, interleave, medians
from table import Line, megabytes, seconds, times
from workspace import MODELS, Workspace

# The stages and cells whose values are checked, counted from 1.
STAGES = [1, 5, 20, 50]
CELLS = [100, 1_000, 5_000, 10_000]
BALLS = 1_000


@dataclass(frozen=True)
class Duel:
    work: str
    ours: Side
    theirs: Side
    # The least ratio of the peer's time to ours that meets the target.
    target: float | None


def ladder_problem(stages: int) -> Problem:
    return Problem(1, 500, partial(references.line, cells=stages, rate=1e3, probes=STAGES))


def rod_problem(intervals: int) -> Problem:
    return Problem(1, intervals, partial(references.line, cells=10_000, rate=1e8, probes=CELLS))


def beside_rumoca(
    workspace: Workspace, problem: Problem, model: str, columns: list[str], solvers: list[str]
) -> tuple[Side, Side]:
    """rumoca cannot leave a variable out, so both write them all."""
    theirs = sides.rumoca(problem, model, columns, solvers)
    return sides.backplane(workspace, problem, model, columns, flags=[]), theirs


def ladder(workspace: Workspace) -> Duel:
    columns = [f"c[{stage}].v" for stage in STAGES]
    pair = beside_rumoca(workspace, ladder_problem(1_000), "Ladder.mo", columns, ["bdf", "auto", "rk-like"])
    return Duel("RC ladder of 1,000 stages", *pair, 40)


def rod(workspace: Workspace) -> Duel:
    pair = beside_rumoca(workspace, rod_problem(500), "Rod.mo", [f"T[{cell}]" for cell in CELLS], ["bdf", "auto"])
    return Duel("Heat rod of 10,000 equations", *pair, 5)


def spice_ladder(workspace: Workspace) -> Duel:
    problem = ladder_problem(10_000)
    stages = (f"R{k} n{k - 1} n{k} 1\nC{k} n{k} 0 1m" for k in range(1, 10_001))
    circuit = "\n".join(["The circuit of ladder.bp", "Vsource n0 0 1", *stages])
    ours = sides.backplane(workspace, problem, "ladder.bp", [f"c[{stage - 1}].v" for stage in STAGES])
    return Duel("RC ladder of 10,000 stages", ours, sides.ngspice(problem, circuit, [f"v(n{k})" for k in STAGES]), 1)


def bridge(workspace: Workspace) -> Duel:
    problem = Problem(1, 1_000, references.bridge)
    theirs = sides.ngspice(problem, (MODELS / "bridge.cir").read_text(), ["v(out)"])
    return Duel("Diode bridge, 50 cycles", sides.backplane(workspace, problem, "bridge.bp", ["reservoir.v"]), theirs, 1)


@dataclass(frozen=True)
class Stiff:
    """A problem on which only the solving is timed."""

    work: str
    problem: Problem
    file: str
    # The position of each checked variable among the states.
    states: dict[str, int]
    casadi_solvers: list[str]

    def beside_casadi(self, name: str, workspace: Workspace) -> Duel:
        return self.duel(workspace, sides.casadi(self.problem, name, [*self.states.values()], self.casadi_solvers), 1)

    def beside_rust(self, name: str, workspace: Workspace) -> Duel:
        return self.duel(workspace, sides.diffsol(self.problem, name, [*self.states.values()]), 1 / 1.3)

    def duel(self, workspace: Workspace, theirs: Side, target: float) -> Duel:
        ours = sides.backplane(workspace, self.problem, self.file, [*self.states], solving_only=True)
        return Duel(f"{self.work}, solving only", ours, theirs, target)


SMALL = ["cvodes qr jit", "cvodes qr", "cvodes csparse jit", "cvodes lapacklu jit", "idas qr jit"]
LARGE = ["cvodes tridiag", "cvodes tridiag mx jit", "cvodes qr", "cvodes csparse", "idas qr"]
STIFF = {
    "robertson": Stiff(
        "Robertson", Problem(1e5, 100, references.robertson, 1e-6), "robertson.bp", {"a": 0, "b": 1, "c": 2}, SMALL
    ),
    "van-der-pol": Stiff("Van der Pol", Problem(5e3, 100, references.van_der_pol), "van_der_pol.bp", {"x": 0}, SMALL),
    "rod": Stiff("Heat rod", rod_problem(100), "Rod.mo", {f"T[{cell}]": cell - 1 for cell in CELLS}, LARGE),
}


def servo_side(workspace: Workspace, stop: int) -> Side:
    return sides.backplane(workspace, Problem(stop, 100 * stop, references.servo), "servo.bp", ["table.w", "coil.i"])


def servo(workspace: Workspace) -> Duel:
    ours = servo_side(workspace, 100)
    # These take fixed steps, and the level is the length of one.
    levels = dict.fromkeys(["RK4", "SSPRK33"], [1e-3, 5e-4])
    return Duel("Servo at 1 kHz for 100 s", ours, sides.pathsim(ours.problem, "servo", 2, levels), 100)


def balls(workspace: Workspace, model: str, work: str, target: float | None) -> Duel:
    problem = Problem(3, 30, partial(references.balls, count=BALLS))
    ours = sides.backplane(workspace, problem, "balls.bp", [f"ball[{k}].h" for k in range(BALLS)], ["--var=ball[*].h"])
    # The methods are exact on a parabola, and the level is the tolerance of an event.
    return Duel(
        work, ours, sides.pathsim(problem, model, BALLS, dict.fromkeys(["RKF21", "RKBS32"], TOLERANCES[3:])), target
    )


DUELS: dict[str, Callable[[Workspace], Duel]] = {
    "ladder": ladder,
    "rod": rod,
    "spice-ladder": spice_ladder,
    "spice-bridge": bridge,
    **{f"casadi-{name}": partial(stiff.beside_casadi, name) for name, stiff in STIFF.items()},
    **{f"rust-{name}": partial(stiff.beside_rust, name) for name, stiff in STIFF.items()},
    "servo": servo,
    "balls": partial(balls, model="balls", work="1,000 bouncing balls for 3 s", target=100),
    "balls-merged": partial(
        balls, model="balls-merged", work="The same, with one event for all in PathSim", target=None
    ),
}


def measure(row: str, workspace: Workspace) -> list[Line]:
    duel = DUELS[row](workspace)
    entries = [calibrate(workspace, duel.ours), calibrate_once(workspace, row, duel.theirs)]
    known = workspace.recall("peers").get(row) if workspace.quick else None
    runs = interleave(workspace, entries[:1] if known else entries)
    ours, theirs = medians(runs[0]), Sample(**known) if known else medians(runs[1])
    workspace.remember("peers", row, vars(theirs))
    if workspace.quick:
        ours, theirs = replace(ours, seconds=duel.ours.cost(ours)), replace(theirs, seconds=duel.theirs.cost(theirs))

    ratio = theirs.seconds / ours.seconds
    details = [
        f"{entry.side.tool}: {entry.setting} at {entry.level:g}, error {sample.error:.0e}, CPU {seconds(sample.cpu)}"
        for entry, sample in zip(entries, [ours, theirs])
    ]
    return [
        Line(
            duel.work,
            duel.theirs.tool,
            f"{seconds(ours.seconds)}, {megabytes(ours.megabytes)}",
            f"{seconds(theirs.seconds)}, {megabytes(theirs.megabytes)}",
            times(ratio),
            "" if duel.target is None else f"≥ {duel.target:.3g}",
            None if duel.target is None else ratio >= duel.target,
            "; ".join([*details, f"{len(runs[0])} rounds"]),
        )
    ]
