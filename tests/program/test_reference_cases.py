"""Published benchmarks and real measurements, from the folder beside the checkout."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support import BUILD, PROGRAM, SHARED, needs_shared, rows, settings

pytestmark = needs_shared
CASES = SHARED / "cases"


@pytest.mark.parametrize("k", range(5))
def test_the_membranes_published_solutions(desk, k):
    vectors = CASES / "membrane/vectors"
    done = desk.call(
        "solve", CASES / "membrane/problem.yaml", "--json", "--at", vectors / f"{k}-parameters.csv"
    )
    published = np.loadtxt(vectors / f"{k}-predictions.csv", skiprows=1)
    assert json.loads(done.stdout)["predictions"]["deflection"] == pytest.approx(published, rel=1e-9, abs=0)


@pytest.mark.long
@pytest.mark.parametrize(
    "case", ["lynx-hare", "membrane", "pumping-test", "scratch-assay", "skewed-gaussian", "tracer-column"]
)
def test_the_reference_posterior(case):
    """At a fifth of the usual ESS, to keep the suite short; docs/validation.md has the full runs."""
    line = [
        sys.executable,
        CASES / "check",
        PROGRAM,
        CASES / case,
        "--ess",
        "200",
        *settings("sampler.until.rhat=1.03"),
    ]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.long
def test_the_papers_experiment_matches_its_exact_curves(desk):
    line = [BUILD / "paper_experiment", "96", desk.path, CASES / "skewed-gaussian/precision.csv"]
    subprocess.run(line, check=True, capture_output=True)
    ours = {(r["method"], r["selection"], r["h"], r["cost"]): r for r in rows(desk.read("errors.csv"))}
    for exact in rows((CASES / "skewed-gaussian/error-curves.csv").read_text()):
        row = ours[exact["method"], exact["selection"], exact["h"], exact["cost"]]
        assert float(row["error"]) == pytest.approx(float(exact["error"]), abs=3 * float(row["noise"]))
