"""Print how many tests of the Modelica compliance suite come out right, by category.

A test that should pass is right if it runs to its end. One that should fail is right if Backplane refuses it or its
run fails, with a place in a file, and for some reason other than an unsupported construct, a limit or a crash.
The few that are refused for a reason other than their own are named below.
"""

import argparse
import re
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

LIBRARY = "ModelicaCompliance"
REJECTED, RUN_FAILED = 1, 3
NO_VERDICT = {"unsupported", "limit", "internal"}
# Refused, but not for the rule that the test is about, as the list of --reasons shows. These count as wrong.
BY_ACCIDENT = {
    "Connections.Expandable.NonPresentInExp",
    "Connections.Restrictions.ConnectTwoOuter",
    "Redeclare.Flattening.InheritanceVariabilityConst",
    "Scoping.InnerOuter.RecordWrong",
    "Scoping.NameLookup.Composite.FunctionLookupViaArrayElement",
}


@dataclass
class Test:
    name: str
    should_pass: bool


def find_tests(suite: Path) -> list[Test]:
    tests = []
    for file in sorted((suite / LIBRARY).rglob("*.mo")):
        text = file.read_text("latin-1")
        if expected := re.search(r"shouldPass *= *(true|false)", text):
            parts = list(file.relative_to(suite / LIBRARY).with_suffix("").parts)
            # A few tests lie in a package of their own.
            if re.search(rf"^package {file.stem}\b", text, re.MULTILINE):
                parts += re.findall(r"^ *model (\S+)", text[: expected.start()], re.MULTILINE)[-1:]
            tests.append(Test(".".join(parts), expected[1] == "true"))
    return tests


def judge(options: argparse.Namespace, test: Test) -> tuple[bool, str]:
    """Whether the outcome is right, and the first error with its line."""
    command = [options.backplane, "simulate", "--lib", options.suite, "--model", f"{LIBRARY}.{test.name}"]
    try:
        run = subprocess.run(command, capture_output=True, text=True, timeout=options.timeout, check=False)
    except subprocess.TimeoutExpired:
        return False, f"not done after {options.timeout:g} s"
    if run.returncode == 0:
        return test.should_pass, "accepted"
    errors = re.findall(r"^error\[([\w-]+)\]: (.*)(?:\n *--> .*?([^/\n]*:\d+):)?", run.stderr, re.MULTILINE)
    if run.returncode not in (REJECTED, RUN_FAILED) or not errors:
        return False, f"exit status {run.returncode}: {run.stderr[:200]!r}"
    code, message, place = errors[0]
    is_verdict = bool(place) and test.name not in BY_ACCIDENT and not NO_VERDICT.intersection(error[0] for error in errors)
    return is_verdict and not test.should_pass, f"{code}: {message} ({place})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backplane", help="the command to measure")
    parser.add_argument("suite", type=Path, help="a checkout of the suite")
    parser.add_argument("--only", default="", help="a regular expression for the names of the tests")
    parser.add_argument("--reasons", action="store_true", help="also list why each right rejection was made")
    parser.add_argument("--timeout", type=float, default=30, help="seconds for each test")
    parser.add_argument("--jobs", type=int, default=1, help="how many tests run at once")
    options = parser.parse_args()

    tests = [test for test in find_tests(options.suite) if re.search(options.only, test.name)]
    if not tests:
        parser.error(f"{options.suite} holds no such tests")
    counts: dict[str, Counter[tuple[bool, bool]]] = {}
    with ThreadPoolExecutor(options.jobs) as pool:
        for test, (is_right, remark) in zip(tests, pool.map(lambda test: judge(options, test), tests)):
            counts.setdefault(test.name.split(".")[0], Counter())[test.should_pass, is_right] += 1
            if not is_right or options.reasons and not test.should_pass:
                verdict = "right" if is_right else "should pass" if test.should_pass else "should fail"
                print(f"{verdict}: {test.name}: {remark}", file=sys.stderr)
    counts["All"] = sum(counts.values(), Counter())
    print("| Category | Valid models that run | Invalid models refused | Right |\n|---|" + "---:|" * 3)
    for name, count in counts.items():
        shares = [(count[kind, True], count[kind, True] + count[kind, False]) for kind in (True, False)]
        shares.append((count[True, True] + count[False, True], count.total()))
        print(f"| {name} |", " | ".join(f"{right} of {total}" for right, total in shares), "|")


if __name__ == "__main__":
    main()
