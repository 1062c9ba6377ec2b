"""Experiments, labelled parameters and hierarchies."""

import json

import arviz
import numpy as np
import pytest
from support import SHARED, assert_gaussian, linear_posterior, needs_shared, rows, settings

DECAY = """\
constants: {dose: 1, half: dose / 2}
experiments:
  low:
  high: {dose: 4 * scale}
  fed: {dose: 0, feed: supply(t)}
tables:
  supply: {file: supply.csv, columns: {experiment: trial, argument: t, value: q}}
formulas: {start: 2 * half}
parameters:
  k: {prior: "lognormal(0, 0.3)", per: experiment}
  scale: normal(1, 0.1)
model:
  type: ode
  equations: {u: {rate: feed - k * u, initial: start}}
observations:
  u: {file: data.csv, columns: {experiment: trial, t: t, value: u}, predict: u, noise: normal(0.02)}
derived:
  ratio: k[high] / k[low]
  late: {predict: u, at: {experiment: high, t: 2}}
""".replace("{dose: 1,", "{feed: 0, dose: 1,")


@pytest.fixture
def decay(desk):
    desk.problem(DECAY, "trial,t,u\nhigh,1,1.47\nlow,1,0.37\nfed,1,1.9\nlow,2,0.14\nhigh,0.5,2.43\n")
    desk.write("supply.csv", "trial,t,q\nfed,0,3\nfed,5,3\n")
    return desk


@pytest.mark.sanitized
def test_each_experiment_has_its_own_variables_tables_and_parameters(decay):
    decay.write("at.csv", "name,value\nk[high],2\n")
    found = decay.solve("--at", "at.csv")
    e = np.exp(-1)
    assert found["predictions"]["u"] == pytest.approx([4 * e**2, e, 3 * (1 - e), e**2, 4 * e], rel=1e-4)
    assert found["derived"] == pytest.approx({"ratio": 2, "late": 4 * e**4}, rel=1e-4)


def test_labels_reach_every_output_and_a_simulated_twin_reads_back(decay):
    decay.call("simulate", "problem.yaml", "-o", "twin")
    decay.run(problem="twin/problem.yaml")
    assert list(decay.summary())[:3] == ["k[low]", "k[high]", "k[fed]"]
    assert all(abs(row["mean"] - 1) < 4.5 * row["sd"] for row in list(decay.summary().values())[:4])
    stored = arviz.from_netcdf(decay.path / "out/posterior.nc")
    assert list(stored.posterior["k"].coords["experiment"].values) == ["low", "high", "fed"]
    assert list(stored.observed_data["u_experiment"].values) == ["high", "low", "fed", "low", "high"]
    assert all(f"trial = {name}" in decay.read("out/report.html") for name in ("low", "high", "fed"))


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        (
            "experiments.low={dsoe: 2}",
            0,
            "no formula uses the experiments' variable 'dsoe'; did you mean 'dose'",
        ),
        ("experiments.low={dose: half}", 2, "depends on itself"),
        ("experiments.low={scale: 2}", 2, "used twice"),
        ("experiments.low={feed: supply(t)}", 2, "only for other experiments"),
        ("experiments.idle={}", 0, "'idle', so it is not solved"),
        ("observations.u.columns={t: t, value: u}", 2, "needs 'experiment'"),
        ("derived.late.at.experiment=hihg", 2, "did you mean 'high'"),
        ("derived.ratio=k", 2, "needs 'experiment'"),
        ("derived.ratio=k[0]", 2, "there is no experiment '0'"),
        ("parameters.k.per=trial", 2, "nothing gives labels for 'trial'"),
        ("parameters.k.prior=lognormal(scale, 1)", 2, "listed before it"),
        ("experiments.high.dose=sqrt(scale - 2)", 1, "in experiment 'high'"),
    ],
)
def test_a_slip_in_the_experiments_is_named(decay, change, status, message):
    done = decay.call("solve", "problem.yaml", *settings(change), status=status)
    assert message in done.stderr


def test_a_table_of_experiments_may_change_the_domain_and_give_labels(desk):
    desk.problem(
        """\
experiments: {file: rods.csv, columns: {experiment: rod, length: L, metal: metal}}
parameters: {k: {prior: "lognormal(0, 1)", per: metal, init: [2, 5]}}
model:
  type: pde
  domain: {x: [0, length], cells: 4}
  equations: {u: {diffusion: k, boundary: {x_min: {value: 0}, x_max: {flux: 1}}}}
observations:
  tip: {file: data.csv, columns: {experiment: rod, value: u}, at: {x: length}, predict: u, noise: normal(1)}
""",
        "rod,u\n1,0\n2,0\n3,0\n",
    )
    desk.write("rods.csv", "rod,L,metal\n1,1,iron\n2,3,red copper\n3,4,iron\n")
    assert desk.solve()["predictions"]["tip"] == pytest.approx([0.5, 0.6, 2])
    assert "The mesh is fine enough" in desk.call("check", "problem.yaml").stdout


def test_a_parameter_per_region_is_that_of_the_place(desk):
    desk.problem(
        """\
parameters: {k: {prior: "lognormal(0, 1)", per: region, init: [1, 4]}}
model:
  type: pde
  domain: {x: [0, 1], cells: 10, regions: {clay: x < 0.3, sand: x >= 0.3}}
  equations: {u: {diffusion: k, boundary: {x_min: {value: 0}, x_max: {flux: 1}}}}
derived: {tip: "value_at(u, 1)", here: {predict: k, at: {x: 0.5}}, sum: "k[clay] + k[sand]"}
"""
    )
    assert list(desk.solve()["derived"].values()) == pytest.approx([0.3 + 0.7 / 4, 4, 5])
    for sand, message in (("x > 0.5", "none holds"), ("x > 0.1", "overlap")):
        change = settings(f"model.domain.regions.sand={sand}")
        assert message in desk.call("solve", "problem.yaml", *change, status=2).stderr


GROUPS = """\
parameters:
  mu: normal(0, 5)
  tau: lognormal(0, 1.5)
  theta: {prior: "normal(mu, tau)", per: group}
observations:
  y: {file: data.csv, columns: {group: group, error: error, value: y}, predict: theta, noise: normal(error)}
"""


@pytest.mark.parametrize("errors", [[10] * 6, [1] * 6, [1e-3] * 6, [1e-3, 1e-2, 1, 1, 30, 30]])
def test_a_hierarchy_has_no_funnel_whether_data_are_few_or_many(desk, errors):
    y = np.array([3.0, 1.2, 2.5, 4.1, 0.4, 2.2])
    desk.problem(GROUPS, "group,error,y\n" + "".join(f'"g,{k}",{errors[k]},{y[k]}\n' for k in range(6)))
    desk.run("sampler.until.ess=1500")
    log_tau = np.linspace(-9, 7, 4000)
    weights = 1 / (np.exp(2 * log_tau)[:, None] + np.square(errors))
    precision = weights.sum(1) + 1 / 25
    mu = weights @ y / precision
    log_density = np.log(weights).sum(1) - np.log(precision) - weights @ y**2 + precision * mu**2
    density = np.exp((log_density - (log_tau / 1.5) ** 2) / 2)
    density /= density.sum()
    summary, mean = desk.summary(), density @ mu
    assert_gaussian(summary, ["mu"], [mean], np.array([[density @ (1 / precision + (mu - mean) ** 2)]]), 0.05)
    draws = np.log([float(row["tau"]) for row in rows(desk.draws())])
    for level in (0.02, 0.5, 0.95):
        share = np.mean(draws < np.interp(level, density.cumsum(), log_tau))
        assert share == pytest.approx(level, abs=4.5 * np.sqrt(level * (1 - level) / 1500))
    assert "theta[g,0]" in summary
    assert desk.record()["evaluations"]["sampling"] < 1500 * 100
    assert "caution" not in desk.findings()


def test_priors_with_moving_bounds_are_conditional_laws(desk):
    desk.write(
        "problem.yaml",
        "parameters:\n  top: uniform(1, 3)\n  part: uniform(0, top)\n"
        "  above: {prior: exponential(1), lower: top}\n  rate: gamma(3, top)\n",
    )
    desk.run("sampler.until.ess=2000")
    for name, mean in {"top": 2, "part": 1, "above": 3, "rate": 1.5 * np.log(3)}.items():
        row = desk.summary()[name]
        assert row["mean"] == pytest.approx(mean, abs=4.5 * row["mcse_mean"])


def test_a_scale_that_can_be_negative_is_pointed_out(desk):
    desk.write("problem.yaml", "parameters:\n  s: normal(1, 1)\n  a: normal(0, s)\n")
    assert "give them bounds" in desk.call("check", "problem.yaml").stderr


def test_a_hierarchy_calibrates(desk):
    desk.problem(GROUPS, "group,error,y\nA,0.1,0\nB,1,0\nC,5,0\n")
    desk.call("calibrate", "problem.yaml", "-o", "out", "--replicates", 40, "--jobs", 1)
    assert '"passed": true' in desk.read("out/calibration.json")


@needs_shared
def test_the_empty_tank_matches_its_reference(desk):
    tank = SHARED / "cases/tank"
    done = desk.call("solve", tank / "problem.yaml", "--json", *settings("model.equations.u.diffusion=1"))
    found = json.loads(done.stdout)["predictions"]["electrodes"]
    assert found == pytest.approx(np.loadtxt(tank / "empty-tank.txt"), abs=1e-7)


def test_a_hierarchys_coordinates_are_measured_once_and_stored(desk):
    desk.problem(GROUPS, "group,error,y\nA,0.1,0\nB,1,2\nC,5,1\n")
    desk.run("sampler.draws=80", out="whole")
    desk.run("sampler.draws=40", jobs=2)
    assert desk.sql("SELECT count(*) FROM items WHERE name = 'chart'") == [(1,)]
    desk.call("resume", "out", "--jobs", 3, *settings("sampler.draws=80"))
    assert desk.draws() == desk.draws("whole")


BY_SITE = """\
parameters: {b: {prior: "normal(0, 1)", per: site}}
observations:
  g: {file: data.csv, columns: {site: site, value: v}, predict: b, noise: normal(1)}
"""


def test_labelled_rows_are_not_taken_for_units(desk):
    desk.problem(BY_SITE, "site,v\nA,ND\nB,1\n")
    assert "data.csv:2: 'ND'" in desk.call("solve", "problem.yaml", status=2).stderr
    desk.write("runs.csv", "name,site\na,x\nb,x\nc,y\nd,y\n")
    desk.problem(
        "experiments: {file: runs.csv, columns: {experiment: name, site: site}}\n"
        + BY_SITE.replace("site: site", "experiment: e"),
        "e,v\n(name),m\na,1\nd,1\n",
    )
    assert len(desk.solve()["predictions"]["g"]) == 2


def test_a_label_is_one_whatever_its_dash_and_a_missing_one_is_pointed_out(desk):
    other = "  h: {file: data.csv, columns: {value: v}, at: {site: A\u2013B}, predict: b, noise: normal(1)}\n"
    desk.problem(BY_SITE + other, "site,v\nA\u2013B,1\nNA,2\n")
    desk.run()
    assert list(desk.summary()) == ["b[A-B]", "b[NA]"]
    assert "'NA' is taken as a label" in desk.findings()


@pytest.mark.parametrize("offset", [0, 2.5])
def test_one_stray_experiment_among_many_is_named(desk, offset):
    values = np.random.default_rng(3).normal(size=(60, 10))
    values[17] += offset
    values /= 1.04  # so that the rows as a whole scatter no more than they should
    desk.problem(
        f"experiments: {[f'e{k}' for k in range(60)]}\nparameters: {{a: 'normal(0, 1)'}}\nobservations:\n"
        "  g: {file: data.csv, columns: {experiment: e, value: v}, predict: a, noise: normal(1)}\n",
        "e,v\n" + "".join(f"e{k},{v}\n" for k in range(60) for v in values[k]),
    )
    desk.run()
    assert ("misfits 'g' for experiment 'e17'" if offset else "The model fits 'g'") in desk.findings()


@pytest.mark.parametrize("constants", ["{d: 100, c: 2 * d}", "{c: 2 * d}"])
def test_a_variable_has_no_value_outside_its_experiment(desk, constants):
    head = f"constants: {constants}\nexperiments: {{a: {{d: 1}}, b: {{d: 3}}}}\n"
    desk.write(
        "problem.yaml",
        head + "parameters: {q: 'normal(1, 1)'}\nderived: {z: {predict: q * c, at: {experiment: b}}}",
    )
    assert desk.solve()["derived"]["z"] == 6
    for change in ("derived.z=q * c", "parameters.q=normal(c, 1)"):
        assert "differs between" in desk.call("solve", "problem.yaml", "--set", change, status=2).stderr


def test_pupils_within_schools_need_only_their_columns(desk):
    desk.problem(
        "parameters:\n  m: {prior: 'normal(0, 3)', per: school}\n  b: {prior: 'normal(m, 0.5)', per: pupil}\n"
        "observations:\n  g: {file: data.csv, columns: {school: 1, pupil: 2, value: 3}, "
        "predict: b, noise: normal(0.3)}",
        "u,a,1\nv,c,-4\nu,b,2\nu,a,1.4\n",
    )
    desk.run()
    # By the innovations of m[u], m[v], b[a], b[c] and b[b].
    values = np.diag([3, 3, 0.5, 0.5, 0.5])
    values[2:] += values[[0, 1, 0]]
    mean, covariance = linear_posterior(values[[2, 3, 4, 2]], np.array([1, -4, 2, 1.4]), 0.3, 1)
    names = ["m[u]", "m[v]", "b[a]", "b[c]", "b[b]"]
    assert_gaussian(desk.summary(), names, values @ mean, values @ covariance @ values.T)
    desk.write("data.csv", "u,a,1\nv,a,2\n")
    assert "no one school" in desk.call("solve", "problem.yaml", status=2).stderr


@pytest.mark.parametrize(
    "law",
    [
        "'normal(m, 0.01)', lower: 0",
        "'lognormal(m, 0.01)', upper: 1",
        "'gamma(400, exp(4 * m))', lower: 1, upper: 2",
    ],
)
def test_a_truncation_far_into_a_tail_leaves_the_parent_its_prior(desk, law):
    desk.write("problem.yaml", f"parameters: {{m: 'normal(0, 1)', b: {{prior: {law}}}}}")
    desk.run("sampler.until.ess=1500")
    assert_gaussian(desk.summary(), ["m"], [0], np.eye(1))
