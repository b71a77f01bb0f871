"""Measures the chosen rows one after another, and saves each as it ends."""

from collections.abc import Callable
from fnmatch import fnmatch
from functools import partial

import duels
import library
import scaling
from process import Failure
from table import Line, report
from workspace import Workspace, note

ROWS: dict[str, Callable[[Workspace], list[Line]]] = {
    "library": library.measure,
    **{row: partial(duels.measure, row) for row in duels.DUELS},
    "chain": scaling.chain,
    "span": scaling.span,
}


def matching(pattern: str) -> list[str]:
    return [row for row in ROWS if fnmatch(row, pattern)]


def measure(workspace: Workspace, rows: list[str]) -> bool:
    """Prints the table. False if a row could not be measured, as when an answer is wrong."""
    results, is_complete = {}, True
    for row in rows:
        note(f"measuring {row}")
        try:
            results[row] = ROWS[row](workspace)
        except Failure as failure:
            note(f"error: {row}: {failure}")
            results[row], is_complete = [Line(f"`{row}`", ours="Failed", met=False, details=str(failure))], False
        save(workspace, row, results[row])
    print(report(results), end="")
    return is_complete


def save(workspace: Workspace, row: str, lines: list[Line]) -> None:
    """Keeps the latest figures of every row as a table too, those of quick runs apart."""
    topic = "quick" if workspace.quick else "results"
    workspace.remember(topic, row, [vars(line) for line in lines])
    saved = workspace.recall(topic)
    latest = {name: [Line(**line) for line in saved[name]] for name in ROWS if name in saved}
    (workspace.folder / f"{topic}.md").write_text(report(latest))
