"""One stratified draw from a polars frame in memory. Prints its seconds, without reading the file."""

import os
import sys
import time
from collections.abc import Callable

os.environ["POLARS_MAX_THREADS"] = "2"

import polars
import samplan

SIZE: int = 10_000


def ours(frame: polars.DataFrame) -> polars.DataFrame:
    return samplan.run(f"stratify region; select srs n={SIZE}", frame=frame, seed=1, threads=2).sample.to_polars()


def indices(frame: polars.DataFrame) -> polars.DataFrame:
    drawn = polars.col("index").sample(fraction=SIZE / frame.height)
    rows = frame.select("region").with_row_index().group_by("region").agg(drawn)
    return frame[rows["index"].explode().sort()]


def groups(frame: polars.DataFrame) -> polars.DataFrame:
    return frame.group_by("region").map_groups(lambda group: group.sample(fraction=SIZE / frame.height))


TASKS: dict[str, Callable[[polars.DataFrame], polars.DataFrame]] = {
    "samplan": ours,
    "indices": indices,
    "groups": groups,
}

task, _, kind = sys.argv[1].partition(" ")
register = polars.read_csv(sys.argv[2])
if kind == "words":
    register = register.with_columns(region="region " + polars.col("region").cast(polars.String))
TASKS[task](register.head(100_000))
start = time.perf_counter()
sample = TASKS[task](register)
seconds = time.perf_counter() - start
assert abs(sample.height - SIZE) <= 50
print(seconds)
