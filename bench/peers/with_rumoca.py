"""Compiles and simulates one Modelica model with rumoca, and writes every variable."""

from itertools import chain
from pathlib import Path

import rumoca
from driver import command_line, print_solving, write_columns

# It refuses a sub-package as a root, so these are the smallest that hold an example.
ROOTS = ["Modelica", "ModelicaServices", "Complex.mo"]


def load(model: str, library: Path | None) -> rumoca.Model:
    if library is None:
        return rumoca.Session().load(model, model=Path(model).stem)
    # A root is only read if the text names it.
    text = f"model Example import ModelicaServices; import Complex; extends {model}; end Example;"
    return rumoca.Session(roots=[str(library / root) for root in ROOTS]).loads(text, model="Example")


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--library", type=Path, help="holds the model, which is otherwise a file")
    parser.add_argument("--start", type=float, default=0.0)
    options = parser.parse_args()

    config = rumoca.SimConfig(solver=options.solver, rtol=options.rtol, atol=options.atol)
    model = load(options.model, options.library)
    result = model.simulate((options.start, options.stop), dt=options.interval, config=config)
    names = result.names
    write_columns(options.trace, names, chain([result.time], (result[name] for name in names)))
    print_solving(result.metrics["simulate_seconds"])


if __name__ == "__main__":
    main()
