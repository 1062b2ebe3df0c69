"""One task on one file. Prints its seconds, without the start-up of Python and its packages."""

import os
import sys
import time

os.environ["POLARS_MAX_THREADS"] = "2"

import polars
import svy


def drawn_rows(frame: polars.DataFrame) -> polars.Series:
    rows = frame.select("region").with_row_index().group_by("region").agg(polars.col("index").sample(fraction=10000 / frame.height))
    return rows["index"].explode().sort()


def eager(path: str) -> None:
    frame = polars.read_csv(path)
    frame[drawn_rows(frame)].write_csv("peer.csv")


def lazy(path: str) -> None:
    rows = drawn_rows(polars.scan_csv(path).select("region").collect())
    polars.scan_csv(path).with_row_index().filter(polars.col("index").is_in(rows.implode())).sink_csv("peer.csv")


def domains(path: str) -> None:
    svy.Sample(polars.read_csv(path), svy.Design(stratum="stratum", psu="psu", wgt="weight")).estimation.mean("y", by="region")


start = time.perf_counter()
{"eager": eager, "lazy": lazy, "domains": domains}[sys.argv[1]](sys.argv[2])
print(time.perf_counter() - start)
