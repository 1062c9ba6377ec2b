"""Censored values and correlated noise, against their exact laws."""

import arviz
import numpy as np
import pytest
from scipy import integrate, stats
from support import assert_gaussian, rows


def write(
    desk, data, noise, columns="value: v", keys="", parameters="a: {prior: 'normal(1, 5)'}", predict="a"
):
    desk.problem(
        f"parameters: {{{parameters}}}\nobservations:\n"
        f"  g: {{file: data.csv, columns: {{{columns}}}, {keys} predict: {predict}, noise: '{noise}'}}\n",
        data,
    )


def log_tail(law, z):
    """By quadrature of the density, which does not underflow."""
    if z < 3:
        return law.logsf(z)
    step = 1e-3 * z / (law.logpdf(z) - law.logpdf(1.001 * z))
    share = integrate.quad(lambda s: np.exp(law.logpdf(z + s * step) - law.logpdf(z)), 0, np.inf)[0]
    return law.logpdf(z) + np.log(share * step)


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ("normal(0.5)", stats.norm()),
        ("lognormal(0.5)", stats.norm()),
        ("student_t(3, 0.5)", stats.t(3)),
        ("student_t(400, 0.5)", stats.t(400)),
        ("laplace(0.5)", stats.laplace()),
    ],
)
def test_a_censored_value_has_the_probability_of_its_tail(desk, noise, law):
    for z in (-2, 0.3, 45, 600):
        low, high = np.exp([-z / 2, z / 2]) if "log" in noise else (1 - z / 2, 1 + z / 2)
        write(desk, f"v\n<{low:.17g}\n> {high:.17g}\n", noise)
        assert desk.solve()["log_likelihood"] == pytest.approx(2 * log_tail(law, z), rel=1e-6)


@pytest.mark.sanitized
def test_censored_data_give_their_posterior_and_are_marked_everywhere(desk):
    write(desk, "v\n<1\n<1\n<1\n1.2\n1.9\n<1\n", "normal(1)")
    desk.run("sampler.until.ess=1000")
    a = np.linspace(-5, 5, 2001)
    density = (
        stats.norm.pdf(a, 1, 5)
        * stats.norm.cdf(1 - a) ** 4
        * stats.norm.pdf(1.2 - a)
        * stats.norm.pdf(1.9 - a)
    )
    mean = np.average(a, weights=density)
    assert_gaussian(desk.summary(), ["a"], [mean], np.array([[np.average((a - mean) ** 2, weights=density)]]))
    assert "caution" not in desk.findings()
    assert "censored value" in desk.read("out/report.html")
    stored = arviz.from_netcdf(desk.path / "out/posterior.nc")
    assert list(stored.observed_data["g_censored"].values) == [-1, -1, -1, 0, 0, -1]
    first = float(stored.posterior["a"][0, 0])
    assert float(stored.log_likelihood["g"][0, 0, 0]) == pytest.approx(stats.norm.logcdf(1 - first))
    desk.write("at.csv", "name,value\na,-9\n")
    desk.call("simulate", "problem.yaml", "--at", "at.csv", "-o", "twin")
    assert [row["v"] for row in rows(desk.read("twin/g.csv"))] == ["<1"] * 6


def test_a_falling_conversion_turns_a_limit_round(desk):
    write(desk, "v\n<1\n", "normal(1)", "value: {column: v, convert: 4 - value}")
    assert desk.solve()["log_likelihood"] == pytest.approx(stats.norm.logsf(2))


@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_correlated_noise_has_the_density_of_its_covariance(desk, noise):
    rng = np.random.default_rng(1)
    t, x, sd, v = rng.uniform(0, 9, 30), rng.integers(0, 3, 30), rng.uniform(1, 2, 30), rng.uniform(1, 3, 30)
    data = "t,x,sd,v\n" + "".join(
        ",".join(f"{cell:.17g}" for cell in row) + "\n" for row in zip(t, x, sd, v, strict=True)
    )
    write(desk, data, f"{noise}(sd)", "t: t, x: x, sd: sd, value: v", "correlation: {t: 2 * a},")
    covariance = np.outer(sd, sd) * np.exp(-np.abs(t[:, None] - t) / 2) * (x[:, None] == x)
    residuals, jacobian = (np.log(v), np.log(v).sum()) if noise == "lognormal" else (v - 1, 0)
    wanted = stats.multivariate_normal.logpdf(residuals, cov=covariance) - jacobian
    assert desk.solve()["log_likelihood"] == pytest.approx(wanted, rel=1e-10)


@pytest.mark.sanitized
def test_drifting_residuals_get_the_lines_that_mend_them(desk):
    times = np.cumsum(np.random.default_rng(2).uniform(0.5, 1.5, 300))
    data = "t,v\n" + "".join(f"{t},0\n" for t in times)
    write(desk, data, "normal(1)", "t: t, value: v", "correlation: {t: 5},")
    desk.call("simulate", "problem.yaml", "-o", "twin")
    data = desk.read("twin/g.csv")
    write(desk, data, "normal(1)", "t: t, value: v")
    desk.run(out="plain")
    assert "add `correlation: {t: memory}`" in desk.findings("plain")
    parameters = "a: 'normal(1, 5)', memory: 'lognormal(1, 1.5)'"
    write(desk, data, "normal(1)", "t: t, value: v", "correlation: {t: memory},", parameters)
    desk.run()
    assert "caution" not in desk.findings()
    assert desk.summary()["memory"]["mean"] == pytest.approx(5, abs=4.5 * desk.summary()["memory"]["sd"])


def test_a_misfit_is_quoted_by_the_figure_that_found_it(desk):
    write(desk, "v\n" + "1\n-1\n" * 300, "normal(1)")
    desk.run()
    assert "on average the residuals are 1.2" in desk.findings()


@pytest.mark.parametrize(
    ("data", "noise", "keys", "message"),
    [
        ("t,v\n1,<2\n", "poisson", "", "continuous"),
        ("t,v\n1,<2\n", "normal(1)", "correlation: {t: 1},", "censored"),
        ("t,v\n1,2\n", "laplace(1)", "correlation: {t: 1},", "only normal and lognormal"),
        ("t,v\n1,2\n1,3\n", "normal(1)", "correlation: {t: 1},", "data.csv:3: line 2 has the same 't'"),
        ("t,v\n<1,2\n", "normal(1)", "", "not a finite number"),
    ],
)
def test_noise_without_a_law_is_refused(desk, data, noise, keys, message):
    write(desk, data, noise, "t: t, value: v", keys)
    assert message in desk.call("solve", "problem.yaml", status=2).stderr


@pytest.mark.parametrize(("times", "is_one_record"), [([0, 1, 2, 3], True), ([0, 0, 2, 2], False)])
def test_labels_are_one_record_unless_they_share_a_time(desk, times, is_one_record):
    labels, values = np.array([0, 1, 0, 1]), [0.3, 0.9, -0.2, 0.4]
    desk.problem(
        "parameters: {b: {prior: 'normal(0, 1)', per: shift}}\nobservations:\n"
        "  g: {file: data.csv, columns: {t: 1, shift: 2, value: 3}, predict: b, "
        "noise: normal(1), correlation: {t: 3}}",
        "".join(f"{t},s{k},{v}\n" for t, k, v in zip(times, labels, values, strict=True)),
    )
    covariance = np.exp(-abs(np.subtract.outer(times, times)) / 3) * (
        is_one_record | np.equal.outer(labels, labels)
    )
    exact = stats.multivariate_normal(cov=covariance).logpdf(values)
    assert desk.solve()["log_likelihood"] == pytest.approx(exact)


def test_a_twin_keeps_a_limit_to_the_label_that_has_it(desk):
    desk.problem(
        "parameters: {b: {prior: 'normal(0, 0.1)', per: lab}}\nobservations:\n"
        "  g: {file: data.csv, columns: {lab: 1, value: 2}, predict: b, noise: normal(0.1)}",
        "A,<5\nA,6\nB,7\nB,8\n",
    )
    desk.call("simulate", "problem.yaml", "-o", "twin")
    assert ["<" in line for line in desk.read("twin/g.csv").splitlines()[1:]] == [True, True, False, False]
