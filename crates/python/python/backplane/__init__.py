"""Check, simulate, verify and explore cyber-physical models that mix formalisms.

>>> import backplane
>>> model = backplane.loads("component Decay { var x: real = 1; x' = -x }")
>>> round(float(model.simulate(stop=1)["x"][-1]), 3)
0.368
"""

import atexit as _atexit
import os as _os

from . import _native
from ._errors import Diagnostic, Error, Label, ModelError, ModelWarning, SimulationError, UsageError, explain
from ._model import Model, Size, load, loads
from ._session import Session
from ._table import Table
from ._trace import Event, Trace
from ._verification import Verdict, Verification

__version__: str = _native.VERSION

__all__ = [
    "Diagnostic",
    "Error",
    "Event",
    "Label",
    "Model",
    "ModelError",
    "ModelWarning",
    "Session",
    "SimulationError",
    "Size",
    "Table",
    "Trace",
    "UsageError",
    "Verdict",
    "Verification",
    "explain",
    "load",
    "loads",
]

# Tracebacks, help and pickles name each where it is public.
for _name in __all__:
    globals()[_name].__module__ = __name__


@_atexit.register
def _tidy(owner: int = _os.getpid()) -> None:
    """The interpreter does not drop every model as it ends. A forked child leaves the files to its parent."""
    if _os.getpid() == owner:
        _native.remove_temporary_files()
