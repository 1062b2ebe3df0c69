"""Faults, warnings, locks, sessions, threads and the notebook."""

import doctest
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import samplan
from IPython.core.interactiveshell import InteractiveShell

pytestmark = pytest.mark.filterwarnings("ignore::samplan.PlanWarning")

MEAN = "stratify region; select srs n=200; estimate mean of employees"
ENDLESS = 'frame units(N=200000); seed 1; select srs n=100000; save sample "s.csv"; evaluate mean of unit reps=1000000'


def test_a_fault_points_at_the_plan(firms):
    with pytest.raises(samplan.PlanError) as caught:
        samplan.check("select srs n=5\nestimate mean of asets", frame=firms)
    [fault] = [diagnostic for diagnostic in caught.value.diagnostics if diagnostic.is_error]
    assert (fault.line, fault.column) == (2, 18) and "assets" in fault.help
    assert "estimate mean of asets" in str(caught.value)
    assert pickle.loads(pickle.dumps(caught.value)).diagnostics == caught.value.diagnostics


def test_a_doubt_is_a_warning_from_the_callers_line(firms):
    with pytest.warns(samplan.PlanWarning, match="seed") as caught:
        out = samplan.run("select srs n=5", frame=firms)
    assert caught[0].filename == __file__
    assert out.warnings == [warning.message.diagnostic for warning in caught]
    again = samplan.run("select srs n=5", frame=firms, seed=out.seed)
    assert again.sample.to_arrow() == out.sample.to_arrow()


def test_a_lock_is_not_replaced_unasked_and_names_what_changed(firms):
    text = samplan.lock(MEAN, "a.lock", frame=firms, seed=1)
    with pytest.raises(samplan.PlanError, match="force=True"):
        samplan.lock(MEAN, "a.lock", frame=firms, seed=2)
    assert Path("a.lock").read_text() == text
    assert samplan.run(MEAN, frame=firms, locked=text).seed == 1
    firms.loc[0, "region"] = "South"
    with pytest.raises(samplan.PlanError, match="region"):
        samplan.verify(MEAN, "a.lock", frame=firms)


def test_a_session_converts_once_and_keeps_the_table_as_it_was_given(firms, monkeypatch):
    session = samplan.Session(frame=firms, seed=1)
    first = session.run(MEAN).to_dict()["estimates"]
    firms["employees"] *= 2
    with monkeypatch.context() as patch:
        patch.setattr("samplan._pandas.Source.converted", None)
        assert session.run(MEAN).to_dict()["estimates"] == first
        assert len(session.run(MEAN.replace("200", "300")).to_dict()["estimates"]) == 1
    assert session.run(MEAN, frame=firms).to_dict()["estimates"][0]["estimate"] == 2 * first[0]["estimate"]


def test_covariances_and_further_tables(firms):
    out = samplan.run(MEAN + ", assets with jackknife", frame=firms, seed=1)
    errors = out.estimates.to_pandas()["se"]
    assert [row[at] for at, row in enumerate(out.covariances())] == pytest.approx(errors**2)
    assert len(out.table("scales")) == 200 and out.strata.to_polars()["n"].sum() == 200
    with pytest.raises(AttributeError, match="add `estimate`"):
        _ = samplan.run("select srs n=2", frame=firms, seed=1).estimates


def test_ctrl_c_from_another_thread_stops_a_run_which_writes_nothing():
    """The timer can only fire if the run has released the interpreter lock."""
    timer = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            samplan.run(ENDLESS)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert len(samplan.run("frame units(N=9); seed 1; select srs n=3").sample) == 3
    assert os.listdir() == []


def drawn(seed):
    return samplan.run("frame units(N=5000); select srs n=9", seed=seed).sample.to_arrow()["unit"].to_pylist()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_it_works_after_a_fork():
    here = [drawn(1), drawn(2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(drawn, [1, 2]).get(120) == here


def test_a_damaged_file_is_an_error(firms, capfd):
    firms.to_parquet("firms.parquet", compression=None)
    whole = bytearray(Path("firms.parquet").read_bytes())
    whole[20:40000] = b"\xff" * 39980
    Path("firms.parquet").write_bytes(whole)
    with pytest.raises(samplan.PlanError, match=r"firms\.parquet"):
        samplan.run(MEAN, frame="firms.parquet", seed=1)
    assert capfd.readouterr().err == ""


def test_the_cell_magic_shows_the_report(firms):
    shell = InteractiveShell.instance()
    shell.user_ns["firms"] = firms
    shell.run_line_magic("load_ext", "samplan")
    shown = shell.run_cell_magic(
        "samplan", 'frame=firms, seed=1, set={"size": 40}, into="out"', "let size = 2; " + MEAN
    )
    assert shell.user_ns["out"] is shown
    assert repr(shown) == repr(samplan.run(MEAN, frame=firms, seed=1))
    assert shown._repr_html_().startswith('<div class="samplan-report">') and "<svg" in shown._repr_html_()


def test_the_stubs_and_the_docstrings_are_true():
    assert doctest.testmod(samplan) == (0, 3)
    Path("mypy.ini").write_text("[mypy]\nignore_missing_imports = True\n")
    subprocess.run(
        [sys.executable, "-m", "mypy.stubtest", "--mypy-config-file=mypy.ini", "samplan._native"], check=True
    )


def test_a_seed_may_be_any_text_or_a_number_of_any_length():
    def drawn(seed):
        return samplan.run("frame units(N=999); select srs n=9", seed=seed).sample.to_arrow()["unit"].to_pylist()

    assert drawn(83920174659302817465) == drawn("83920174659302817465") != drawn("dice")


def test_loops_and_functions_run_as_they_do_in_a_file():
    plan = "let twice(x) = 2x; frame units(N=4); select srs n=4; for k in [1, 3] { estimate total of twice(k*unit) }"
    assert samplan.run(plan, seed=1).estimates.to_arrow()["estimate"].to_pylist() == [20, 60]
