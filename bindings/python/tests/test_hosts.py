"""The command, pandas, polars, pyarrow, DuckDB and R give one sample, one set of estimates and one lock."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas
import polars
import pyarrow.csv
import pytest
import samplan

pytestmark = pytest.mark.filterwarnings("ignore::samplan.PlanWarning")

DESIGNS = [
    "stratify turnover by emas(L=4); select moving(M=3N/n) n=64; estimate mean of investment with var_app",
    "stratify region, sector; select sampford size=employees n=120; calibrate raking(sector); estimate total of assets",
    'keep where founded >= "2001-01-01" and listed; select pareto size=assets prn=prn(key) n=40; estimate mean of score',
    "cluster employees; select srs n=12; select srs n=2; estimate proportion of sector; estimate median of assets",
]
READERS = {
    "pandas": lambda: pandas.read_csv("firms.csv", parse_dates=["founded"], dtype={"region": "category"}),
    "polars": lambda: polars.read_csv(
        "firms.csv", try_parse_dates=True, schema_overrides={"region": polars.Categorical}
    ),
    "pyarrow": lambda: pyarrow.csv.read_csv("firms.csv"),
    "duckdb": lambda: duckdb.sql("select * from 'firms.csv'"),
}
IN_R = """
frame <- read.csv("firms.csv", stringsAsFactors = TRUE, colClasses = c(founded = "Date", key = "character"))
frame$key <- bit64::as.integer64(frame$key)
frame$listed <- as.logical(frame$listed)
samplan::verify(file = "survey.plan", frame = frame)
out <- samplan::run(file = "survey.plan", frame = frame)
writeLines(samplan::to_json(out), "r.json")
writeLines(as.character(out$sample$key), "r.keys")
samplan::lock(file = "survey.plan", frame = frame, path = "r.lock")
"""


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "samplan", *arguments], capture_output=True, text=True, check=True
    ).stdout


@pytest.fixture(params=DESIGNS)
def expected(request, firms):
    """What the command gives from a CSV file. It leaves the plan and its lock."""
    firms["key"] = firms["unit"] * 7 + 9_007_199_254_740_993
    firms["founded"] = pandas.Timestamp("1990-01-01") + pandas.to_timedelta(firms["unit"] * 5, unit="D")
    firms["listed"] = firms["unit"] % 3 > 0
    firms["score"] = firms["investment"].where(firms["listed"])
    firms.to_csv("firms.csv", index=False)
    Path("survey.plan").write_text(f'frame "firms.csv" id=key; seed 5; {request.param}; save sample "sample.csv"')
    command("lock", "survey.plan")
    results = json.loads(command("run", "survey.plan", "--format=json"))
    return results, pandas.read_csv("sample.csv"), Path("survey.plan.lock").read_text()


@pytest.mark.parametrize("reader", READERS)
def test_a_data_frame_gives_what_its_file_does(expected, reader):
    results, sample, lock = expected
    session = samplan.Session(frame=READERS[reader]())
    shutil.move("firms.csv", "away.csv")
    out = session.run(Path("survey.plan"), locked=True)
    assert out.to_dict()["estimates"] == results["estimates"]
    assert out.sample.to_pandas()["key"].tolist() == sample["key"].tolist()
    assert out.sample.to_polars()["design_weight"].to_list() == pytest.approx(sample["design_weight"], rel=1e-15)
    assert session.lock(Path("survey.plan"), "own.lock") == lock


@pytest.mark.skipif("SAMPLAN_WITH_R" not in os.environ, reason="SAMPLAN_WITH_R says that the R package is installed")
def test_r_gives_the_same_and_its_lock_verifies_here(expected):
    results, sample, lock = expected
    subprocess.run(["Rscript", "-e", IN_R], check=True)
    assert json.loads(Path("r.json").read_text())["estimates"] == results["estimates"]
    assert [int(key) for key in Path("r.keys").read_text().split()] == sample["key"].tolist()
    assert Path("r.lock").read_text() == lock
    assert samplan.verify(Path("survey.plan"), "r.lock", frame=READERS["polars"]()).startswith("verified")


def test_the_command_fails_as_the_binary_does():
    done = subprocess.run([sys.executable, "-m", "samplan", "run", "-e", "select"], capture_output=True, check=False)
    assert done.returncode == 1 and b"E101" in done.stderr and b"Traceback" not in done.stderr
