"""Modes, plateaus, ridges and walls: the right answer, its evidence, or a warning."""

import numpy as np
import pytest
from hard_problems import PROBLEMS, Problem, axis
from scipy import stats
from support import LINE, MPIEXEC, rows


def column(desk, name, out="out"):
    return np.array([float(row[name]) for row in rows(desk.draws(out))])


def assert_shares_below(desk, name, points, shares=(0.05, 0.5, 0.95), slack=0.0):
    """Within 4.5 binomial errors at the lesser ESS. `slack` is the reference's own error."""
    row, draws = desk.summary()[name], column(desk, name)
    for point, share in zip(points, shares, strict=True):
        error = np.sqrt(share * (1 - share) / min(row["ess_bulk"], row["ess_tail"]))
        assert np.mean(draws < point) == pytest.approx(share, abs=4.5 * error + slack), (name, share)


def assert_evidence(desk, value, slack=0.0):
    evidence = desk.record()["log_evidence"]
    assert evidence["error"] < 0.1
    assert evidence["value"] == pytest.approx(value, abs=4.5 * evidence["error"] + slack)


def assert_solved(desk, problem):
    desk.problem(problem.yaml(), problem.table())
    desk.run()
    evidence, points = problem.answer()
    for name, values in points.items():
        assert_shares_below(desk, name, values, slack=0.01)
    assert_evidence(desk, evidence, slack=0.01)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.sanitized] * (n in ("ring", "two-decays"))) for n in PROBLEMS]
)
def test_a_hard_posterior_and_its_evidence_match_quadrature(desk, name):
    assert_solved(desk, PROBLEMS[name])


def test_a_peak_is_found_where_a_free_amplitude_hides_it(desk):
    priors = {"A": "lognormal(0, 1.5)", "B": "normal(0, 1)", "k": "uniform(0, 1e6)"}
    axes = [axis((1.9, 2.1, 60)), axis((-1.7, -1.3, 60)), axis((0.7, 1.3, 80))]
    truth, times = {"A": 2, "B": -1.5, "k": 1}, np.linspace(0.3, 6, 16)
    assert_solved(desk, Problem(priors, "A + B * exp(-k * u)", "normal(0.02)", truth, times, axes))


@pytest.mark.sanitized
def test_the_evidence_of_a_line_and_of_a_campaigns_rivals(desk):
    desk.problem()
    x, y = np.loadtxt(desk.path / "data.csv", delimiter=",", skiprows=1).T
    desk.write(
        "campaign.yaml", "problem: problem.yaml\ngrid: {observations.line.predict: [a + b * x, a + b]}"
    )
    desk.call("campaign", "campaign.yaml", "-o", "all", "--jobs", 1)
    for row in rows(desk.read("all/campaign.csv")):
        matrix = np.stack([x**0, x if "x" in row["observations.line.predict"] else x**0], 1)
        exact = stats.multivariate_normal(0 * y, 25 * matrix @ matrix.T + 0.25 * np.eye(5)).logpdf(y)
        assert float(row["log_evidence"]) == pytest.approx(exact, abs=4.5 * float(row["log_evidence_error"]))


@pytest.mark.parametrize("change", ["parameters.a=flat", "sampler.survey=false"])
def test_no_evidence_is_claimed_without_a_proper_prior_or_a_map(desk, change):
    desk.problem()
    desk.run(change)
    assert desk.record()["log_evidence"] is None


WALL = """\
parameters: {a: "normal(0, 1)"}
observations:
  g: {file: data.csv, columns: {value: y}, predict: sqrt(a)^2, noise: normal(1)}
"""


@pytest.mark.parametrize("survey", ["auto", "false", "300"])
def test_a_mode_on_a_wall_of_failed_solves(desk, survey):
    desk.problem(WALL, "y\n0\n")
    desk.run(f"sampler.survey={survey}")
    assert_shares_below(desk, "a", stats.halfnorm(scale=np.sqrt(0.5)).ppf([0.05, 0.5, 0.95]))
    assert "may have cut off part of the posterior" in desk.findings()
    if survey != "false":
        assert_evidence(desk, stats.norm(0, np.sqrt(2)).logpdf(0) - np.log(2))


def test_a_beta_prior_keeps_its_mass_at_both_ends(desk):
    desk.problem(WALL, "y\n0\n")
    desk.run("parameters.a=beta(0.05, 0.05)", "observations.g.predict=0 * a")
    assert_shares_below(
        desk, "a", [1e-12, 0.5, 1 - 1e-12], stats.beta(0.05, 0.05).cdf([1e-12, 0.5, 1 - 1e-12])
    )


MIRRORED = ["observations.line.predict=a + b^2 * x", "parameters.b=normal(1, 2)"]
# The prior's odds at b = ±1.41 decide.
SHARE_OF_NEGATIVE_B = 1 / (1 + np.exp(2 * np.sqrt(1.99) / 4))


@pytest.mark.sanitized
def test_mirror_images_get_their_weights(desk):
    desk.problem()
    desk.run(*MIRRORED)
    assert_shares_below(desk, "b", [0], [SHARE_OF_NEGATIVE_B])
    assert desk.record()["modes"] == 2 and "The chains pass between them" in desk.findings()
    assert "ridge" not in desk.findings()


def test_chains_without_jumps_are_not_told_to_go_on(desk):
    desk.problem()
    done = desk.run(*MIRRORED, "sampler={integrator: euler, max_draws: 300, warmup: 20}", status=3)
    assert "caution: The posterior has 2 separate modes" in desk.findings()
    assert "More draws would not help" in desk.findings() and "resume" not in done.stdout + done.stderr
    assert desk.record()["jumps"]["tried"] == 0


def test_a_run_without_the_survey_is_not_called_trustworthy(desk):
    desk.problem()
    assert (
        "can be trusted" not in desk.run(*MIRRORED, "sampler={survey: false, chains: 2, draws: 900}").stdout
    )
    assert "caution: The posterior was not surveyed" in desk.findings()


def test_mass_that_no_chain_visits_is_a_stop(desk):
    desk.problem()
    desk.run(*MIRRORED, "sampler={integrator: euler, chains: 1}")
    assert "fault: The chains have not visited all of the posterior" in desk.findings()
    assert desk.record()["log_evidence"] is None


@pytest.mark.parametrize(
    ("prior", "slope", "relation"),
    [("normal(0, 5)", "(b + 2 * c)", "b + 2 c"), ("lognormal(0, 1)", "b / c", "b / c")],
)
def test_a_ridge_is_named(desk, prior, slope, relation):
    desk.problem()
    changes = [f"parameters.b={prior}", f"parameters.c={prior}", "observations.line.noise=normal(0.05)"]
    desk.run(*changes, f"observations.line.predict=a + {slope} * x")
    assert f"a ridge, not a peak: the data fix {relation}," in desk.findings()
    assert desk.record()["modes"] == 1


@pytest.mark.sanitized
def test_a_chain_that_finds_a_better_point_starts_the_run_again(desk):
    """A survey of a few solves misses the narrow well, into which chains soon fall."""
    desk.problem(WALL, "y\n1\n")
    desk.run(
        "observations.g={file: data.csv, columns: {value: y}, "
        "predict: 'abs(a - 1.2) < 0.004', noise: normal(0.1)}",
        "sampler.survey=30",
    )
    assert "so the run began again" in desk.findings()
    assert np.abs(column(desk, "a") - 1.2).max() < 0.004


def test_a_run_stopped_in_warm_up_gives_its_best_point(desk):
    desk.problem()
    done = desk.run("sampler.warmup=1000000000", "sampler.max_time=1", status=3)
    assert "best point so far" in done.stdout
    assert "b = 1.99 ± 0.16. This is not the posterior" in desk.findings()


def test_a_flat_prior_that_leaves_the_posterior_improper_is_told(desk):
    desk.problem(LINE)
    changes = ["parameters.b={prior: flat, lower: 0}", "observations.line.predict=a + 9 * (1 - exp(-b * x))"]
    desk.run(*changes, "sampler.draws=50")
    assert "caution: The posterior seems improper" in desk.findings()


def test_a_map_does_not_depend_on_the_ranks_even_beyond_the_chains(desk):
    desk.problem(PROBLEMS["ring"].yaml(), PROBLEMS["ring"].table())
    desk.run("sampler.chains=2", out="one")
    desk.run("sampler.chains=2", out="five", before=[*MPIEXEC, "-n", "5"])
    assert desk.draws("one") == desk.draws("five")
    assert desk.record("one")["evaluations"] == desk.record("five")["evaluations"]
