"""The width and coverage of samplan's regression estimator beside prediction-powered inference.

Run it as `python ppi.py PATH_OF_SAMPLAN`. It needs the package ppi-python.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy
from numpy.typing import NDArray
from ppi_py import ppi_mean_ci

MESSAGES = 100_000
LABELS = 500
SAMPLES = 2000
RANDOM = numpy.random.default_rng(1)


def by_ppi(spam: NDArray[numpy.float64], score: NDArray[numpy.float64], reliance: float | None) -> str:
    """A `reliance` of 1 is the original method, and None tunes it, which is PPI++."""
    widths: list[float] = []
    hits = 0
    for _ in range(SAMPLES):
        drawn = RANDOM.choice(MESSAGES, LABELS, replace=False)
        limits = ppi_mean_ci(spam[drawn], score[drawn], numpy.delete(score, drawn), alpha=0.05, lam=reliance)
        lower, upper = (float(limit[0]) for limit in limits)
        widths.append(upper - lower)
        hits += lower <= spam.mean() <= upper
    return f"{100 * numpy.mean(widths):.2f} ({100 * hits / SAMPLES:.1f}%)"


def by_samplan(path: Path, estimator: str) -> str:
    plan = f"frame '{path}'; select srs n={LABELS}; evaluate mean of spam {estimator} reps={SAMPLES}"
    command = [sys.argv[1], "run", "--seed=1", "--format=json", "-e", plan]
    [result] = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["evaluations"]
    figures = result["simulation"]
    return f"{100 * figures['mean_width']:.2f} ({100 * figures['coverage']:.1f}%)"


def main() -> None:
    chance = 1 / (1 + numpy.exp(RANDOM.normal(1.5, 2.6, MESSAGES)))
    spam = (RANDOM.random(MESSAGES) < chance).astype(float)
    noise = RANDOM.random(MESSAGES)
    print("score | labels alone | using regression | PPI++ | using difference | PPI")
    for name, score in [("good", chance), ("weak", (chance + noise) / 2), ("useless", noise)]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "messages.csv")
            numpy.savetxt(path, numpy.column_stack([spam, score]), "%.6f", ",", header="spam,score", comments="")
            alone, tuned, plain = (
                by_samplan(path, estimator) for estimator in ["", "using regression(score)", "using difference(score)"]
            )
        print(name, alone, tuned, by_ppi(spam, score, None), plain, by_ppi(spam, score, 1.0), sep=" | ")


main()
