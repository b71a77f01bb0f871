"""The results as Markdown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Line:
    work: str
    beside: str = ""
    ours: str = ""
    theirs: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None
    details: str = ""


def times(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def seconds(value: float) -> str:
    return f"{times(value)} s" if value >= 1 else f"{times(value * 1e3)} ms"


def megabytes(value: float) -> str:
    return f"{value:,.0f} MB"


def markdown(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = "|---" * len(titles) + "|\n"
    head, *body = (f"| {' | '.join(row)} |\n" for row in [titles, *rows])
    return "".join([head, rule, *body])


def report(results: dict[str, list[Line]]) -> str:
    """The figures, and then the settings that gave them."""
    verdicts = {True: "Yes", False: "**No**", None: ""}
    lines = [(row, line) for row, each in results.items() for line in each]
    figures = ([*list(vars(line).values())[:6], verdicts[line.met]] for _, line in lines)
    details = ([f"`{row}`", line.details] for row, line in lines if line.details)
    titles = ["Work", "Beside", "Backplane", "The other", "Ratio", "Target", "Met"]
    return markdown(titles, figures) + "\n" + markdown(["Row", "Details"], details)
