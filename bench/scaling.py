"""The rows in which Backplane is measured against itself, on a larger model and over a longer span."""

from functools import partial
from statistics import median

import process
import references
import sides
from contest import Entry, Problem, Sample, interleave, medians
from duels import servo_side
from table import Line, megabytes, seconds, times
from workspace import Workspace

# At 12 equations a stage, these have 100,016 and 1,000,016.
STAGES = [8_334, 83_334]
# A stage of the larger chain that is shorter than this is too short to have a ratio.
SHORTEST = 0.005


def chain_entry(workspace: Workspace, stages: int) -> Entry:
    """The run ends after a thousandth of a stage's time constant, so it is little more than the first step."""
    problem = Problem(1e-6, 1, partial(references.line, cells=stages, rate=1e3, probes=[1]))
    side = sides.backplane(workspace, problem, "ladder.bp", ["c[0].v"], ["--var=c[0].v", f"--set=n={stages}"])
    return Entry(side, "auto", 1e-6)


def median_stages(runs: list[tuple[Sample, str]]) -> dict[str, float]:
    each = [process.stages(printed) for _, printed in runs]
    return {name: median(stages[name] for stages in each) for name in each[0]}


def chain(workspace: Workspace) -> list[Line]:
    runs = interleave(workspace, [chain_entry(workspace, stages) for stages in STAGES])
    (small, large), (before, after) = map(medians, runs), map(median_stages, runs)
    figures = f"{seconds(large.seconds)}, {megabytes(large.megabytes)}"
    met = large.seconds <= 5 and large.megabytes <= 2e3
    details = f"CPU {seconds(large.cpu)}; {len(runs[0])} rounds"
    lines = [Line("Chain of a million equations, to the first step", "", figures, "", "", "≤ 5 s, 2 GB", met, details)]
    growth = [(name, seconds, after[name], before[name]) for name in after if after[name] >= SHORTEST]
    for name, show, ours, smaller in [*growth, ("memory", megabytes, large.megabytes, small.megabytes)]:
        ratio = ours / smaller
        lines.append(Line(f"… {name}", "A tenth of it", show(ours), show(smaller), times(ratio), "≤ 12", ratio <= 12))
    return lines


def span(workspace: Workspace) -> list[Line]:
    entries = [Entry(servo_side(workspace, stop), "auto", 1e-6) for stop in (1_000, 10)]
    long, short = (medians(runs).megabytes for runs in interleave(workspace, entries))
    figures = megabytes(long), megabytes(short), times(long / short)
    return [Line("Servo for 1,000 s, memory", "10 s of it", *figures, "≤ 1.05", long <= 1.05 * short)]
