"""Posteriors with closed forms, from the whole program."""

import numpy as np
import pytest
from scipy import special, stats
from support import LINE_DATA, assert_gaussian, linear_posterior, rows

PRIORS = {
    "normal(1, 2)": stats.norm(1, 2),
    "lognormal(-9, 2)": stats.lognorm(2, scale=np.exp(-9)),
    "uniform(-1, 3)": stats.uniform(-1, 4),
    "loguniform(1e-3, 1e3)": stats.loguniform(1e-3, 1e3),
    "gamma(0.7, 3)": stats.gamma(0.7, scale=1 / 3),
    "inv_gamma(3, 2)": stats.invgamma(3, scale=2),
    "beta(0.6, 2)": stats.beta(0.6, 2),
    "exponential(5)": stats.expon(scale=0.2),
    "student_t(4, 1, 2)": stats.t(4, 1, 2),
    "cauchy(0, 3)": stats.cauchy(0, 3),
    "laplace(2, 0.5)": stats.laplace(2, 0.5),
    "flat, lower: 2, upper: 5": stats.uniform(2, 3),
    "normal(0, 1), lower: 1": stats.truncnorm(1, np.inf),
    "normal(0, 1), upper: -2": stats.truncnorm(-np.inf, -2),
    "cauchy(0, 1), lower: 0": stats.halfcauchy(),
}


@pytest.mark.parametrize("prior", PRIORS)
def test_a_prior_alone_gives_its_own_law(desk, prior):
    law, _, bounds = prior.replace(", lower", "|lower", 1).replace("), upper", ")|upper").partition("|")
    desk.problem(f'parameters: {{p: {{prior: "{law}", {bounds}}}}}')
    desk.run("sampler.until.ess=3000")
    row = desk.summary()["p"]
    for column, level, ess in [("q5", 0.05, "ess_tail"), ("q50", 0.5, "ess_bulk"), ("q95", 0.95, "ess_tail")]:
        error = np.sqrt(level * (1 - level) / row[ess])
        assert PRIORS[prior].cdf(row[column]) == pytest.approx(level, abs=5 * error)


SAMPLERS = [
    "{}",
    "{basis: natural}",
    "{basis: scaled, selection: optimal}",
    "{selection: [1, 3]}",
    "{basis: natural, gamma: 0.1, step: 0.3}",
    "{integrator: euler}",
    "{integrator: euler, basis: natural}",
    "{integrator: midpoint}",
    "{method: ulmc}",
    "{method: ulmc, integrator: midpoint, basis: scaled}",
    "{method: lmc}",
    "{method: rc-lmc}",
    "{method: metropolis}",
    "{method: metropolis, basis: scaled}",
]


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_every_sampler_tunes_itself_to_a_straight_line(desk, sampler):
    desk.problem()
    desk.run(f"sampler={sampler}", "sampler.until.ess=2000")
    x, y = np.array([[float(row["x"]), float(row["y"])] for row in rows(LINE_DATA)]).T
    exact = desk.record()["exact"]
    posterior = linear_posterior(np.column_stack([x**0, x]), y, 0.5, 5)
    assert_gaussian(desk.summary(), "ab", *posterior, bias=0 if exact else 0.03)
    assert ("is biased" in desk.findings()) != exact


SOURCES = """\
parameters:
  s: {field: cells, shape: [4], prior: "normal(0, 3)"}
model:
  type: pde
  domain: {x: [0, 1], cells: 16}
  equations:
    u: {diffusion: 1, source: s, boundary: {all: {value: 0}}}
observations:
  g: {file: data.csv, columns: {x: x, value: y}, predict: u, noise: normal(0.02)}
derived:
  middle: {predict: u, at: {x: 0.5}}
  doubled: 2 * middle
"""


def green(x, source_at):
    return np.minimum.outer(x, source_at) * (1 - np.maximum.outer(x, source_at))


def table(x, y):
    return "x,y\n" + "".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True))


@pytest.mark.parametrize("local", ["true", "false"])
@pytest.mark.sanitized
def test_a_linear_source_inversion_gives_its_gaussian(desk, local):
    x = np.arange(1, 8) / 8  # at the nodes, where linear elements are exact
    matrix = green(x, (np.arange(16) + 0.5) / 16).reshape(7, 4, 4).sum(axis=2) / 16
    y = matrix @ [1, -2, 3, 0.5]
    desk.problem(SOURCES, table(x, y))
    desk.run(f"sampler.local_updates={local}", "sampler.until.ess=1000")
    mean, covariance = linear_posterior(matrix, y, 0.02, 3)
    outputs = np.vstack([np.eye(4), matrix[3], 2 * matrix[3]])
    names = ["s[0]", "s[1]", "s[2]", "s[3]", "middle", "doubled"]
    assert_gaussian(desk.summary(), names, outputs @ mean, outputs @ covariance @ outputs.T)
    assert desk.record()["local_updates"] == (local == "true")


MATERN = ['parameters.s={field: matern, length: 0.4, smoothness: 2.5, modes: 12, prior: "normal(1, 2)"}']


def matern(x):
    s = np.sqrt(5) * np.abs(np.subtract.outer(x, x)) / 0.4
    return 4 * (1 + s + s**2 / 3) * np.exp(-s)


def test_prior_draws_of_a_matern_field_have_its_covariance(desk):
    places = [0, 0.25, 0.5, 1]
    desk.problem(SOURCES, "x,y\n0.5,0\n")
    derived = ", ".join(f"at{k}: {{predict: s, at: {{x: {x}}}}}" for k, x in enumerate(places))
    desk.run(*MATERN, f"derived={{{derived}}}", "sampler.draws=4000", flags=["--prior-only"])
    draws = np.array([[float(row[f"at{k}"]) for k in range(4)] for row in rows(desk.draws())])
    ess = min(row["ess_tail"] for row in desk.summary().values())
    assert desk.record()["variance_kept"]["s"] > 0.999
    assert draws.mean(axis=0) == pytest.approx(1, abs=4.5 * 2 / np.sqrt(ess))
    assert np.cov(draws.T) == pytest.approx(matern(np.array(places)), abs=4.5 * 4 * np.sqrt(2 / ess))


@pytest.mark.sanitized
def test_a_matern_source_inversion_gives_its_gaussian_process(desk):
    import netCDF4

    x, nodes = np.arange(1, 8) / 8, np.linspace(0, 1, 65)
    matrix = green(x, nodes) / 64
    y = matrix @ (1 + 3 * np.sin(5 * nodes))
    desk.problem(SOURCES, table(x, y))
    desk.run(*MATERN, "model.domain.cells=64", "sampler.until.ess=1500")
    prior = matern(nodes)
    gain = prior @ matrix.T @ np.linalg.inv(matrix @ prior @ matrix.T + 0.02**2 * np.eye(7))
    mean, sd = 1 + gain @ (y - matrix.sum(axis=1)), np.sqrt(np.diag(prior - gain @ matrix @ prior))
    with netCDF4.Dataset(desk.path / "out/posterior.nc") as file:
        fields = {name: np.array(values) for name, values in file["fields"].variables.items()}
    assert fields["s_x"] == pytest.approx(nodes)
    # The maps use at most 4000 of the draws, which are worth at least 1000 independent ones.
    assert np.abs((fields["s_mean"] - mean) / sd).max() < 4.5 / np.sqrt(1000)
    assert fields["s_sd"] == pytest.approx(sd, rel=4.5 / np.sqrt(2000))
    vtk = desk.read("out/fields.vtk").split("s_mean 1 65 double")[1].split()[:65]
    assert np.array(vtk, dtype=float) == pytest.approx(fields["s_mean"], rel=1e-8)


def test_an_unknown_noise_level_gives_its_conjugate_law(desk):
    y = np.array([0.3, -1.2, 0.8, 2.1, -0.4, 0.1])
    group = "{file: data.csv, columns: {value: y}, predict: 0, noise: normal(sqrt(v))}"
    desk.problem(f"parameters:\n  v: inv_gamma(3, 2)\nobservations: {{g: {group}}}", table(y, y))
    desk.run("sampler.until.ess=3000")
    row = desk.summary()["v"]
    assert row["mean"] == pytest.approx((2 + y @ y / 2) / (3 + 3 - 1), abs=4.5 * row["mcse_mean"])


@pytest.mark.parametrize(
    ("noise", "log_density"),
    [
        ("normal(0.1 * prediction + w)", lambda y, m, w: stats.norm.logpdf(y, m, 0.1 * m + w)),
        ("lognormal(w)", lambda y, m, w: stats.lognorm.logpdf(y, w, scale=m)),
        ("student_t(3, a)", lambda y, m, w: stats.t.logpdf(y, 3, m, 2)),
        ("laplace(w)", lambda y, m, w: stats.laplace.logpdf(y, m, w)),
        ("poisson", lambda y, m, w: stats.poisson.logpmf(y, m)),
    ],
)
def test_densities_are_normalised(desk, noise, log_density):
    group = f'{{file: data.csv, columns: {{w: x, value: y}}, predict: a + w, noise: "{noise}"}}'
    w, y = np.array([0.5, 1.5]), np.array([3, 1])
    prior = '{prior: "normal(1, 2)", lower: 0, init: 2}'
    desk.problem(f"parameters: {{a: {prior}}}\nobservations: {{g: {group}}}", table(w, y))
    result = desk.solve()
    assert result["predictions"] == {"g": [2.5, 3.5]}
    assert result["log_likelihood"] == pytest.approx(log_density(y, 2 + w, w).sum(), rel=1e-12)
    assert result["log_prior"] == pytest.approx(stats.norm.logpdf(2, 1, 2) - special.log_ndtr(0.5), rel=1e-12)


GRAPH = """\
parameters: {q: {size: 40, prior: "normal(0, 1)"}}
model: {type: graph, variable: q, edges: data.csv, energy: w * (xi - xj - 0.1)^2 / 2}
"""


@pytest.mark.parametrize("integrator", ["secant", "midpoint"])
def test_a_quadratic_graph_gives_its_gaussian(desk, integrator):
    edges = [(i, (i + step) % 40, 1 + i % 3) for i in range(40) for step in (1, 7)][:-5]
    desk.problem(GRAPH, "i,j,w\n" + "".join(f"{i},{j},{w}\n" for i, j, w in edges))
    desk.run(f"sampler.integrator={integrator}")
    matrix = np.zeros((len(edges), 40))
    for row, (i, j, w) in enumerate(edges):
        matrix[row, [i, j]] = np.sqrt(w), -np.sqrt(w)
    posterior = linear_posterior(matrix, 0.1 * np.sqrt([w for _, _, w in edges]), 1, 1)
    assert_gaussian(desk.summary(), [f"q[{i}]" for i in range(40)], *posterior)


def test_scales_far_from_one_and_a_narrow_ridge_need_no_tuning(desk):
    x = 1000 + np.arange(8.0)
    y = 5e8 + 2e3 * x + np.array([3, -1, 4, -1, -5, 9, -2, 6]) * 10
    desk.problem(data=table(x, y))
    desk.run("parameters={a: flat, b: flat}", "observations.line.noise=normal(50)")
    assert_gaussian(desk.summary(), "ab", *linear_posterior(np.column_stack([x**0, x]), y, 50, np.inf))
