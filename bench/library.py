"""The row of the library examples that both Backplane and rumoca get right."""

from dataclasses import dataclass
from importlib.metadata import version
from statistics import median

import survey
from process import Failure
from survey import Example
from table import Line, markdown, megabytes, seconds, times
from workspace import Workspace, note


@dataclass(frozen=True)
class Figures:
    seconds: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{seconds(self.seconds)}, {megabytes(self.megabytes)}"


def medians(runs: list[Figures]) -> Figures:
    return Figures(*map(median, zip(*(vars(run).values() for run in runs))))


def compare(example: Example, solver: str) -> tuple[Figures, Figures]:
    """One run of rumoca amid three of Backplane. A quick comparison takes the processor time of one of each."""
    workspace = example.workspace
    runs = [example.with_backplane()]
    known = workspace.recall("peers").get(example.name) if workspace.quick else None
    if known is None:
        try:
            usage = example.with_rumoca(solver, 3 * survey.LIMIT)
        except Failure as failure:
            raise Failure(f"in rumoca, {failure}") from failure
        known = [usage.wall, usage.cpu, usage.megabytes]
        workspace.remember("peers", example.name, known)
    if workspace.quick:
        return Figures(runs[0].cpu, runs[0].cpu, runs[0].megabytes), Figures(known[1], *known[1:])
    runs += [example.with_backplane() for _ in range(2)]
    return medians([Figures(run.wall, run.cpu, run.megabytes) for run in runs]), Figures(*known)


def measure(workspace: Workspace) -> list[Line]:
    if workspace.library is None or workspace.references is None:
        raise Failure("it needs --library and --references")
    examples = survey.sample(workspace, workspace.references)
    solvable = [(example, solver) for example in examples if (solver := survey.best_solver(example))]
    if solvable and not (workspace.quick and solvable[0][0].name in workspace.recall("peers")):
        # This fills rumoca's cache.
        solvable[0][0].with_rumoca(solvable[0][1], 3 * survey.LIMIT)
    pairs = {}
    for example, solver in solvable:
        try:
            pairs[example.name] = compare(example, solver)
        except Failure as failure:
            note(f"left out: {example.name}: {failure}")
    if not pairs:
        raise Failure(f"none of {len(examples)} examples is right in both tools")
    save_each(workspace, pairs)
    return summarise(pairs, f"rumoca gets {len(solvable)} right of a sample of {len(examples)}")


def save_each(workspace: Workspace, pairs: dict[str, tuple[Figures, Figures]]) -> None:
    ranked = sorted(pairs.items(), key=lambda item: item[1][1].seconds / item[1][0].seconds)
    rows = [
        [name, str(a), seconds(a.cpu), str(b), seconds(b.cpu), times(b.seconds / a.seconds)] for name, (a, b) in ranked
    ]
    titles = ["Example", "Backplane", "CPU", "rumoca", "CPU", "Ratio"]
    (workspace.folder / "library.md").write_text(markdown(titles, rows))


def summarise(pairs: dict[str, tuple[Figures, Figures]], remark: str) -> list[Line]:
    tool = f"rumoca {version('rumoca')}"
    ours, theirs = (medians(list(side)) for side in zip(*pairs.values()))
    ratios = {name: b.seconds / a.seconds for name, (a, b) in pairs.items()}
    speed, worst = median(ratios.values()), min(ratios, key=ratios.__getitem__)
    memory = median(b.megabytes / a.megabytes for a, b in pairs.values())
    work = f"{len(pairs)} library examples, at the median"
    details = f"{remark}; CPU {seconds(ours.cpu)} beside {seconds(theirs.cpu)}"
    a, b = pairs[worst]
    return [
        Line(work, tool, seconds(ours.seconds), seconds(theirs.seconds), times(speed), "≥ 30", speed >= 30, details),
        Line(
            "… memory",
            tool,
            megabytes(ours.megabytes),
            megabytes(theirs.megabytes),
            times(memory),
            "≥ 10",
            memory >= 10,
        ),
        Line("… the least ratio", tool, str(a), str(b), times(ratios[worst]), "≥ 1", ratios[worst] >= 1, worst),
    ]
