"""One task on one file. Prints its seconds, without the start-up of Python and its packages."""

import os
import sys
import time
from collections.abc import Callable

os.environ["POLARS_MAX_THREADS"] = "2"

import duckdb
import polars
import pyarrow.parquet
import svy

SIZE = 10_000
DUCKDB = duckdb.connect(config={"threads": 2})


def scan(path: str) -> polars.LazyFrame:
    return polars.scan_parquet(path) if path.endswith(".parquet") else polars.scan_csv(path)


def drawn_rows(frame: polars.DataFrame) -> polars.Series:
    chosen = polars.col("index").sample(fraction=SIZE / frame.height)
    return frame.select("region").with_row_index().group_by("region").agg(chosen)["index"].explode().sort()


def eager(path: str) -> None:
    frame = scan(path).collect()
    frame[drawn_rows(frame)].write_csv("peer.csv")


def lazy(path: str) -> None:
    rows = drawn_rows(scan(path).select("region").collect())
    scan(path).with_row_index().filter(polars.col("index").is_in(rows.implode())).sink_csv("peer.csv")


def thinned(path: str) -> None:
    """Each stratum's lowest random numbers, among the rows whose number is low enough to stand a chance."""
    counts = scan(path).group_by("region").len().collect(engine="streaming")
    share = SIZE / counts["len"].sum()
    rows = scan(path).with_row_index().filter(polars.col("index").hash(1) < int(2 * share * 2**64))
    ranked = rows.collect(engine="streaming").join(counts, on="region")
    rank = polars.col("index").hash(1).rank().over("region")
    ranked.filter(rank <= (polars.col("len") * share).round()).sort("index").write_csv("peer.csv")


def duckdb_thinned(path: str) -> None:
    """The same in SQL."""
    DUCKDB.sql(f"create table counts as select region, count(*) as size from '{path}' group by region")
    share = SIZE / DUCKDB.sql("select sum(size) from counts").fetchall()[0][0]
    DUCKDB.sql(f"""copy (
        select * from (select *, random() as u from '{path}' where random() < {2 * share}) join counts using (region)
        qualify row_number() over (partition by region order by u) <= round(size * {share}) order by id
    ) to 'peer.csv'""")


def duckdb_rows(path: str) -> None:
    """Draws row numbers from one column of a Parquet file, and then fetches those rows."""
    DUCKDB.sql(f"create table counts as select region, count(*) as size from '{path}' group by region")
    share = SIZE / DUCKDB.sql("select sum(size) from counts").fetchall()[0][0]
    DUCKDB.sql(f"""copy (select * from '{path}' where file_row_number in (
        select row from (select file_row_number as row, region, random() as u from '{path}' where random() < {2 * share})
        join counts using (region)
        qualify row_number() over (partition by region order by u) <= round(size * {share})
    ) order by id) to 'peer.csv'""")


def clustered(path: str) -> svy.Sample:
    return svy.Sample(scan(path).collect(), svy.Design(stratum="stratum", psu="psu", wgt="weight"))


def domains(path: str) -> None:
    clustered(path).estimation.mean("y", by="region")


def medians(path: str) -> None:
    clustered(path).estimation.median("y", by="region")


def book(path: str) -> None:
    sample = clustered(path)
    for question in range(1, 41):
        for breakdown in range(1, 7):
            sample.categorical.tabulate(f"q{question}", f"b{breakdown}", share_of="col")


def logistic(path: str) -> None:
    clustered(path).glm.fit("ill", x=[f"x{term}" for term in range(1, 21)], family="binomial")


def replicates(path: str) -> None:
    given = svy.RepWeights(method="bootstrap", prefix="rep", n_reps=80)
    sample = svy.Sample(scan(path).collect(), svy.Design(wgt="weight", rep_wgts=given))
    sample.estimation.mean("y", by="region", method="replication")


def write(path: str) -> None:
    """Writes `STEM-WRITER.parquet` from `STEM.csv`, with zstd and otherwise the writer's defaults."""
    stem, writer = path.removesuffix(".parquet").rsplit("-", 1)
    frame = polars.read_csv(f"{stem}.csv").rechunk()
    if writer == "polars":
        frame.write_parquet("unfinished", compression="zstd")
    elif writer == "pyarrow":
        pyarrow.parquet.write_table(frame.to_arrow(), "unfinished", compression="zstd")
    else:
        DUCKDB.sql("copy frame to 'unfinished' (format parquet, compression zstd)")
    os.rename("unfinished", path)


def write_billion(path: str) -> None:
    """A hundred files of 10M rows, as DuckDB writes them with zstd."""
    os.makedirs("unfinished-folder", exist_ok=True)
    for part in range(100):
        DUCKDB.sql(f"""copy (
            select range as id, 1 + (hash(range, 1) % 50)::integer as region, (hash(range, 2) % 100)::integer as age,
                (hash(range, 3) % 2000) / 10 as y
            from range({part * 10**7 + 1}, {(part + 1) * 10**7 + 1})
        ) to 'unfinished-folder/part-{part:02}.parquet' (compression zstd)""")
    os.rename("unfinished-folder", path)


def duckdb_billion(path: str) -> None:
    DUCKDB.sql(f"create view adults as from '{path}/*.parquet' where age >= 18")
    DUCKDB.sql("create table counts as select region, count(*) as size from adults group by region")
    share = SIZE / DUCKDB.sql("select sum(size) from counts").fetchall()[0][0]
    DUCKDB.sql(f"""copy (
        select * from (select *, random() as u from adults where random() < {2 * share}) join counts using (region)
        qualify row_number() over (partition by region order by u) <= round(size * {share}) order by id
    ) to 'peer.csv'""")


TASKS: list[Callable[[str], None]] = [
    eager, lazy, thinned, duckdb_thinned, duckdb_rows, duckdb_billion, domains, medians, book, logistic,
    replicates, write, write_billion,
]
start = time.perf_counter()
{task.__name__: task for task in TASKS}[sys.argv[1]](sys.argv[2])
print(time.perf_counter() - start)
