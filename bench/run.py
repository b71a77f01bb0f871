"""Measure Backplane beside other simulators at the same accuracy, and print the table of docs/benchmarks.md."""

import argparse
import shutil
import sys
from pathlib import Path

from workspace import BENCH, Workspace, build, enter_environment, install_program, note, scratch_folder


def existing(text: str) -> Path:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"there is no {text}")
    return Path(text).resolve()


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", help="names or patterns, such as 'spice-*'; by default all")
    add("--list", action="store_true", help="print the names of the rows")
    add("--quick", action="store_true", help="take few runs of Backplane, and each peer's last figures")
    add("--verbose", action="store_true", help="show each run of the search for a tolerance")
    add("--backplane", type=existing, help="the command to measure; by default this checkout's, built for release")
    add("--library", type=existing, help="a checkout of the Modelica Standard Library")
    add("--references", type=existing, help="a checkout of its reference results")
    add("--sample", type=int, default=100, help="how many of its examples to try (default: %(default)s)")
    add("--work", type=Path, default=BENCH.parent / "target" / "bench", help="the folder for the peers and the results")
    return parser


def main() -> None:
    parser = command_line()
    options = parser.parse_args()
    folder = options.work.resolve()
    enter_environment(folder)
    # This needs the packages of that environment.
    import rows

    if unknown := [pattern for pattern in options.rows if not rows.matching(pattern)]:
        parser.error(f"no row is called {unknown[0]}; there are {', '.join(rows.ROWS)}")
    chosen = list(dict.fromkeys(row for pattern in options.rows or ["*"] for row in rows.matching(pattern)))
    if options.list:
        print(*chosen, sep="\n")
        return
    if not options.rows and not (options.library and options.references):
        note("the library examples are left out, since they need --library and --references")
        chosen.remove("library")

    install_program("time")
    backplane = options.backplane or build("bin", "backplane")
    workspace = Workspace(
        folder, backplane, options.quick, options.verbose, options.library, options.references, options.sample
    )
    scratch_folder(folder).mkdir(exist_ok=True)
    try:
        sys.exit(0 if rows.measure(workspace, chosen) else 1)
    finally:
        shutil.rmtree(scratch_folder(folder))


if __name__ == "__main__":
    main()
