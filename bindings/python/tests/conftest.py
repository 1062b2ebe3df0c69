from pathlib import Path

import pandas
import pytest


@pytest.fixture
def plans():
    return Path(__file__).resolve().parents[3] / "plans"


@pytest.fixture
def firms(plans):
    return pandas.read_csv(plans / "frames/firms.csv")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
