"""Measures Backplane against the examples, the tests and the stored results in a checkout of Acumen.

    python3 crates/acumen/corpus.py BACKPLANE tests   CHECKOUT      # ShouldRun and ShouldCrash
    python3 crates/acumen/corpus.py BACKPLANE run     CHECKOUT [--solver NAME]
    python3 crates/acumen/corpus.py BACKPLANE results CHECKOUT [--solver NAME] [--year 2014]

It prints a line for each file that does not come out right, and then the count of each outcome.
"""

import argparse
import csv
import io
import math
import re
import subprocess
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

DATA = "src/test/resources/acumen/data"
# Stored results have six decimals.
TOLERANCE = 1e-5
TOKEN = re.compile(r'"[^"]*"|[(),]|[^\s(),]+')

Objects = dict[str, dict[str, str]]


def simulate(options: argparse.Namespace, model: Path, *flags: str) -> tuple[str, str]:
    """The outcome, and the trace or the error."""
    command = [options.backplane, "simulate", str(model), "--solver", options.solver, *flags]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=options.timeout, check=False)
    except subprocess.TimeoutExpired:
        return "timeout", ""
    if done.returncode == 0:
        return "ok", done.stdout
    error = re.search(r"error\[([\w-]+)\]: (.*)\n(.*)", done.stderr)
    if error is None:
        return "crash", done.stderr[:200]
    if "intervals" in error[2]:
        return "intervals", ""
    return "no Main" if "no class `Main`" in error[2] else error[1], f"{error[2]} :{error[3].split(':', 1)[-1]}"


def tests(options: argparse.Namespace) -> Iterator[tuple[Path, str, str]]:
    for model in sorted(options.checkout.glob(f"{DATA}/Should*/*.acm")):
        outcome, said = simulate(options, model)
        refused = outcome not in ("ok", "crash", "timeout")
        right = outcome == "ok" if model.parent.name == "ShouldRun" else refused
        yield model, f"{model.parent.name} {'ok' if right else outcome + ', wrongly'}", said[:200]


def run(options: argparse.Namespace) -> Iterator[tuple[Path, str, str]]:
    """The folders whose names start with XXX hold what Acumen itself no longer runs."""
    for model in sorted(options.checkout.glob("examples/**/*.acm")):
        if "XXX" not in str(model.relative_to(options.checkout)) and options.only in str(model):
            yield model, *simulate(options, model, "--interval", "1e9")


def last_state(text: str) -> Objects:
    """The fields of each object at the end of a stored result, as text."""
    states = re.split(r"^-{30}\d+$", text, flags=re.MULTILINE)
    objects: Objects = {}
    for name, body in re.findall(r"^(#[\d.]+) \{(.*?)\}$", "".join(states[-2:-1]), flags=re.MULTILINE | re.DOTALL):
        parts = re.split(r"(?:^|,)\s+([\w']+) = ", body)
        objects[name] = {field: value.strip() for field, value in zip(parts[1::2], parts[2::2], strict=True)}
    return objects


def elements(field: str, value: str) -> Iterator[tuple[str, str]]:
    """The name and the text of each element of a stored value."""
    indices: list[int] = []
    for token in TOKEN.findall(value):
        if token == "(":
            indices.append(0)
        elif token == ")":
            indices.pop()
        elif token == ",":
            indices[-1] += 1
        else:
            yield field + (f"[{','.join(map(str, indices))}]" if indices else ""), token


def agrees(stored: str, cells: list[str]) -> bool:
    stored = {"true": "1", "false": "0"}.get(stored, stored)
    if stored.startswith('"') or stored == "NaN":
        return stored.strip('"') in cells or stored in ('""', "NaN") and not cells
    numbers = [float(cell) for cell in cells if re.fullmatch(r"-?(inf|[\d.]+(e.*)?)", cell)]
    return any(math.isclose(float(stored), number, rel_tol=TOLERANCE, abs_tol=TOLERANCE) for number in numbers)


def difference(fields: dict[str, str], prefix: str, row: dict[str, list[str]]) -> str | None:
    """Figures are not evaluated, and classes and objects are not in a trace."""
    for field, value in fields.items():
        for name, stored in elements(prefix + field, value) if not field.startswith(("_3D", "_plot")) else ():
            is_data = re.fullmatch(r'".*"|-?[\d.]+(E.*)?|true|false|NaN|-?Infinity', stored)
            if is_data and not agrees(stored, row.get(name, [])):
                return f"{name} is {row.get(name)}, not {stored}"
    return None


def compare(objects: Objects, row: dict[str, list[str]]) -> str | None:
    """Each stored object must be one of ours, each another, and none of ours may be left."""
    ours = {name[: name.rfind(".") + 1] for name in row}
    paths = {"#0": ""}
    for name, fields in objects.items():
        if fields["className"] == "Simulator":
            continue
        candidates = (
            [paths[name]] if name in paths else sorted(p for p in ours if p.startswith(fields["className"] + "#"))
        )
        differences = {path: difference(fields, path, row) for path in candidates or ["?."]}
        path = next((path for path, found in differences.items() if found is None), None)
        if path is None:
            return next(iter(differences.values()))
        ours.discard(path)
        paths |= {value: f"{path}{field}." for field, value in fields.items() if value.startswith(name + ".")}
    return f"{min(ours)} is one object too many" if ours else None


def results(options: argparse.Namespace) -> Iterator[tuple[Path, str, str]]:
    """Compares the last state. Acumen writes it before the discrete steps of its time, which is the first row there."""
    folder = options.checkout / DATA / f"examples-{options.year}-res"
    for stored in sorted(folder.glob("**/*.res")):
        objects = last_state(stored.read_text(errors="replace"))
        model = options.checkout / "examples" / stored.relative_to(folder).with_suffix("")
        if not objects or options.only not in str(model):
            continue
        stop = objects["#0.0"]["time"]
        outcome, said = simulate(options, model, "--stop", stop, "--interval", "1e9")
        if outcome == "ok":
            header, *rows = csv.reader(io.StringIO(said))
            row: dict[str, list[str]] = {}
            for name, cell in list(zip(header, next(r for r in rows if r[0] == rows[-1][0]), strict=True))[1:]:
                if cell:
                    row.setdefault(re.sub(r"#\d+$", "", name), []).append(cell)
            said = compare(objects, row) or ""
            outcome = "differs" if said else "ok"
        yield model, outcome, said


def main() -> None:
    measures = {"tests": tests, "run": run, "results": results}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("backplane")
    parser.add_argument("measure", choices=measures)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--year", default="2014")
    parser.add_argument("--only", default="", help="a part of the path")
    parser.add_argument("--timeout", type=float, default=60, help="seconds for each file")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    for model, outcome, said in measures[options.measure](options):
        counts[outcome] += 1
        if not outcome.endswith(("ok", "intervals", "no Main")):
            print(f"{model.relative_to(options.checkout)}: {outcome}: {said}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in counts.most_common()))


if __name__ == "__main__":
    main()
