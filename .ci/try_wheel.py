"""Runs a plan with the installed package while pyarrow is at work, since each has an allocator of its own."""

import sys
from importlib.metadata import files
from pathlib import Path

import pyarrow
import samplan

before = pyarrow.array(range(100_000))
result = samplan.run(Path(sys.argv[1]))
if not pyarrow.table(result.sample).num_rows or before != pyarrow.array(range(100_000)):
    sys.exit("samplan and pyarrow do not work together")
if not any(file.name == "LICENSE-THIRD-PARTY" for file in files("samplan") or []):
    sys.exit("the wheel lacks the licences of its crates")
print(result)
