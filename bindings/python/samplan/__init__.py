"""Survey sampling plans, on data frames.

>>> import samplan
>>> out = samplan.run("frame units(N=100); select srs n=10; estimate total of unit", seed=1)
>>> len(out.sample)
10

`run`, `check`, `lock` and `verify` each do one thing with a plan. A `Session` does the same, and keeps what it has read
and computed for the next plan. In a notebook, `%load_ext samplan` gives the cell magic `%%samplan`.
"""

import atexit

from . import _native
from ._diagnostics import Diagnostic, PlanError, PlanWarning
from ._magic import load_ipython_extension
from ._result import Result, Table
from ._session import Session, check, lock, run, verify

__version__: str = _native.VERSION
__all__: list[str] = [
    "Diagnostic",
    "PlanError",
    "PlanWarning",
    "Result",
    "Session",
    "Table",
    "check",
    "load_ipython_extension",
    "lock",
    "run",
    "verify",
]

atexit.register(_native.tidy_up)
