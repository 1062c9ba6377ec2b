"""Published benchmarks and real measurements, from the folder beside the checkout."""

import json
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support import BUILD, PROGRAM, SHARED, needs_shared, rows, skip_if_sanitized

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


REFERENCES = sorted(
    str(path.parent.relative_to(CASES))
    for name in ("reference", "ranges")
    for path in CASES.glob(f"**/{name}.csv")
)
REFERENCES += [f"../new-cases/physics/{path.name}" for path in sorted(SHARED.glob("new-cases/physics/*"))]
CANNOT_BE_RIGHT = ["traps/coarse-forecast", "traps/short-table"]
SLOWEST = ["outflow", "tank"]


@pytest.mark.long
@pytest.mark.parametrize("case", REFERENCES)
def test_the_reference_posterior(case):
    skip_if_sanitized(case in SLOWEST)
    line = [sys.executable, CASES / "check", PROGRAM, CASES / case, "--ess", "400"]
    done = subprocess.run(line + ["--or-warned"] * (case in CANNOT_BE_RIGHT), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.long
@pytest.mark.parametrize("case", ["pumping-test", "scratch-assay", "tracer-column", "lynx-hare"])
def test_an_effective_draw_costs_at_most_two_solves(desk, case):
    """The median of five seeds, since one run in ten waits longer for a tail."""
    skip_if_sanitized(True)
    costs = []
    for seed in range(1, 6):
        out = f"seed-{seed}"
        desk.run(f"sampler.seed={seed}", problem=CASES / case / "problem.yaml", out=out)
        ess = min(min(row["ess_bulk"], row["ess_tail"]) for row in desk.summary(out).values())
        costs.append(desk.record(out)["solves"]["sampling"] / ess)
    assert np.median(costs) <= 2


@pytest.mark.long
@pytest.mark.parametrize("case", SLOWEST)
def test_a_slow_case_stops_at_max_time_and_says_so(desk, case):
    done = desk.run("sampler.max_time=20", problem=CASES / case / "problem.yaml", status=3)
    assert "Do not trust" in done.stdout and desk.record()["solves"]["warmup"] > 0


@pytest.mark.long
def test_experiments_that_share_nothing_match_their_separate_runs(desk):
    """Two means differ by their joint Monte Carlo error; 24 are compared."""
    desk.call(
        "campaign", CASES / "scratch-assay/campaign.yaml", "-o", "apart", "--set", "sampler.until.ess=800"
    )
    sizes, folder = range(10000, 20001, 2000), CASES / "scratch-assay"
    problem = yaml.safe_load((folder / "problem.yaml").read_text())
    table, group = problem["tables"]["start"], problem["observations"]["density"]
    own = {n: {"at": {"experiment": f"cells-{n}"}} for n in sizes}
    problem |= {
        "experiments": [f"cells-{n}" for n in sizes],
        "parameters": {
            name: {"prior": prior, "per": "experiment"} for name, prior in problem["parameters"].items()
        },
        "tables": {"start": [table | own[n] | {"file": f"{folder}/start-{n}.csv"} for n in sizes]},
        "observations": {f"g{n}": group | own[n] | {"file": f"{folder}/later-{n}.csv"} for n in sizes},
    }
    desk.write("problem.yaml", json.dumps(problem, indent=1))
    desk.run(jobs=2)
    apart = {f"{row['name']}[{row['case']}]": row for row in rows(desk.read("apart/campaign.csv"))}
    assert apart.keys() == desk.summary().keys()
    for name, row in desk.summary().items():
        error = np.hypot(row["mcse_mean"], float(apart[name]["mcse_mean"]))
        assert row["mean"] == pytest.approx(float(apart[name]["mean"]), abs=4.5 * error), name


@pytest.mark.long
def test_the_papers_experiment_matches_its_exact_curves(desk):
    line = [BUILD / "paper_experiment", "96", desk.path, CASES / "skewed-gaussian/precision.csv"]
    subprocess.run(line, check=True, capture_output=True)
    ours = {(r["method"], r["selection"], r["h"], r["cost"]): r for r in rows(desk.read("errors.csv"))}
    for exact in rows((CASES / "skewed-gaussian/error-curves.csv").read_text()):
        row = ours[exact["method"], exact["selection"], exact["h"], exact["cost"]]
        assert float(row["error"]) == pytest.approx(float(exact["error"]), abs=3 * float(row["noise"]))
