"""Solves one of the stiff problems with CasADi. Only calls of the finished integrator are timed.

`--solver` holds the integrator, the linear solver, and perhaps `mx` for vector expressions and `jit` for compiled C.
"""

import os
import time
from itertools import chain
from statistics import median
from typing import Any

import casadi
import numpy as np
from driver import command_line, print_solving, write_columns

CELLS = 10_000


def robertson(y: Any) -> Any:
    slow, back, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] * y[1]
    return casadi.vertcat(back - slow, slow - back - fast, fast)


def van_der_pol(y: Any) -> Any:
    return casadi.vertcat(y[1], 1000 * (1 - y[0] * y[0]) * y[1] - y[0])


def rod(y: Any) -> Any:
    return CELLS**2 * (casadi.vertcat(1, y[:-1]) - 2 * y + casadi.vertcat(y[1:], y[-1]))


MODELS = {"robertson": (robertson, [1, 0, 0]), "van-der-pol": (van_der_pol, [2, 0]), "rod": (rod, [0] * CELLS)}


def main() -> None:
    options = command_line(__doc__).parse_args()
    method, linear_solver, *extras = options.solver.split()
    settings = {"reltol": options.rtol, "abstol": options.atol, "linear_solver": linear_solver, "max_num_steps": 10**6}
    if method == "cvodes":
        settings["always_recalculate_jacobian"] = False
    if "jit" in extras:
        settings |= {"jit": True, "compiler": "shell", "jit_options": {"flags": ["-O3", "-march=native"]}}
        # It leaves the C files in the working directory.
        os.chdir(os.path.dirname(options.trace))

    rates, values = MODELS[options.model]
    states, start = (casadi.MX if "mx" in extras else casadi.SX).sym("y", len(values)), casadi.DM(values)
    grid = np.linspace(0, options.stop, round(options.stop / options.interval) + 1)
    integrator = casadi.integrator("solve", method, {"x": states, "ode": rates(states)}, 0, grid, settings)
    durations: list[float] = []
    while len(durations) < 9 and sum(durations) < 0.2:
        started = time.thread_time()
        solution = integrator(x0=start)["xf"]
        durations.append(time.thread_time() - started)
    write_columns(options.trace, list(map(str, range(len(values)))), chain([grid], solution.full()))
    print_solving(median(durations))


if __name__ == "__main__":
    main()
