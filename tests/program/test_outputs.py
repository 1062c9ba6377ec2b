"""Other programs read what a run writes."""

import html
import re
import subprocess

import numpy as np
import pytest
from scipy import stats
from support import LINE, rows, settings


def test_arviz_agrees_with_our_diagnostics_and_computes_loo(desk):
    import arviz

    desk.problem()
    more = ['parameters.v={size: 2, prior: "lognormal(0, 2)"}', "derived.total=a + b"]
    desk.run(*more, "sampler={draws: 1501, basis: natural, thin: 1}")
    data = arviz.from_netcdf(desk.path / "out/posterior.nc")
    assert {"posterior", "sample_stats", "observed_data", "posterior_predictive"} <= set(data.groups())
    theirs = arviz.summary(data, round_to="none")
    for name, ours in desk.summary().items():
        for column in ("mean", "sd", "mcse_mean", "ess_bulk", "ess_tail"):
            assert ours[column] == pytest.approx(theirs.loc[name, column], rel=0.01), (name, column)
        assert ours["r_hat"] - 1 == pytest.approx(theirs.loc[name, "r_hat"] - 1, rel=0.01, abs=1e-6)

    a, b = data.posterior.a.values[..., None], data.posterior.b.values[..., None]
    x, y = data.observed_data.line_x.values, data.observed_data.line.values
    assert data.log_likelihood.line.values == pytest.approx(stats.norm.logpdf(y, a + b * x, 0.5), rel=1e-10)
    assert (
        stats.kstest((data.posterior_predictive.line.values - a - b * x).ravel() / 0.5, "norm").pvalue > 1e-3
    )
    density = data.log_likelihood.line.values.sum(-1) + stats.norm.logpdf([a, b], 0, 5).sum(0)[..., 0]
    density += stats.norm.logpdf(np.log(data.posterior.v.values), 0, 2).sum(-1)
    assert data.sample_stats.lp.values == pytest.approx(density, abs=1e-8)
    assert float(arviz.loo(data, pointwise=True).loo_i[2]) == pytest.approx(left_out(x, y, 2), abs=0.05)


@pytest.mark.parametrize("name", ["de\u0301bit", "a\u00a0b c", "\u0958" * 40])
def test_a_group_keeps_its_coordinates_under_any_name(desk, name):
    import arviz

    desk.problem(LINE.replace("  line:", f"  {name}:"))
    desk.run("sampler.draws=20")
    (variable,) = arviz.from_netcdf(desk.path / "out/posterior.nc").observed_data.data_vars.values()
    assert [list(values) for key, values in variable.coords.items() if key not in variable.dims] == [
        [0, 1, 2, 3, 4]
    ]


def left_out(x, y, k):
    matrix = np.column_stack([x**0, x])
    precision = np.linalg.inv(25 * matrix @ matrix.T + 0.25 * np.eye(len(x)))
    return stats.norm.logpdf((precision @ y)[k] / precision[k, k], 0, precision[k, k] ** -0.5)


@pytest.mark.sanitized
def test_exports_hold_the_same_draws(desk):
    import arviz
    import cmdstanpy

    desk.problem()
    desk.run('parameters.v={size: 2, prior: "normal(0, 1)"}', "sampler.draws=50")
    table = rows(desk.draws())
    assert list(table[0]) == ["chain", "draw", "a", "b", "v[0]", "v[1]"]
    ours = np.array([float(row["v[1]"]) for row in table]).reshape(4, 50)
    files = [
        str(desk.path / name) for name in desk.call("export", "out", "--format", "stan-csv").stdout.split()
    ]
    assert arviz.from_cmdstan(files).posterior.v.values[..., 1] == pytest.approx(ours, rel=1e-12)
    assert (cmdstanpy.from_csv(files).stan_variable("v")[:, 1] == ours.ravel()).all()
    assert np.isfinite(cmdstanpy.from_csv(files).method_variables()["lp__"]).all()
    # What CmdStanR's as_cmdstan_fit() reads before it builds a fit.
    text = desk.read(files[0])
    assert re.search(r"algorithm = hmc$.*max_depth = 10$", text, re.M | re.S)
    assert {"lp__", "divergent__", "treedepth__"} <= set(re.search("^lp__.*", text, re.M)[0].split(","))
    desk.call("export", "out", "--format", "netcdf", "-o", "copy.nc")
    assert (arviz.from_netcdf(desk.path / "copy.nc").posterior.v.values[..., 1] == ours).all()
    assert (
        "would be lost" in desk.call("export", "out", "--format", "csv", "-o", "out/run.db", status=2).stderr
    )


@pytest.mark.sanitized
def test_simulate_writes_a_problem_that_recovers_its_truth(desk):
    desk.problem(data="x,y\n" + "".join(f"{k / 50},0\n" for k in range(200)))
    desk.write("at.csv", "name,value\na,2\nb,-1\n")
    desk.call("simulate", "problem.yaml", "--at", "at.csv", "-o", "twin")
    assert desk.read("twin/truth.csv") == desk.read("at.csv")
    noise = [float(row["y"]) - 2 + float(row["x"]) for row in rows(desk.read("twin/line.csv"))]
    assert stats.kstest(noise, "norm", (0, 0.5)).pvalue > 1e-3
    desk.run(problem="twin/problem.yaml")
    assert desk.summary()["b"]["mean"] == pytest.approx(-1, abs=4 * desk.summary()["b"]["sd"])
    assert "already exists" in desk.call("simulate", "problem.yaml", "-o", "twin", status=2).stderr


def test_a_browser_shows_markup_in_names_as_text(desk):
    name, group = '<script>document.title="lost"</script>', "</h3><img src=x onerror=alert(1)>"
    header = "y <b>`touch made`</b>'; system('touch made'); '"
    text = LINE.replace("  line:", f"  '{group}':").replace("value: y", f'value: "{header}"')
    desk.problem(f"name: '{name}'\n{text}", f"x,{header}\n0,1\n1,3\n2,5\n")
    desk.run()
    browser = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    browser += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={desk.path}/profile", "--dump-dom"]
    url = (desk.path / "out/report.html").as_uri()
    page = subprocess.run([*browser, url], capture_output=True, text=True, check=True, timeout=120).stdout
    assert f"<h1>{html.escape(name, quote=False)}</h1>" in page
    assert f"<h3>{html.escape(group, quote=False)}</h3>" in page
    assert "<script" not in page and "<img" not in page and not re.search(r"(src|href)=.https?:", page)
    assert page.count("<svg") == 7 and "needs gnuplot" not in page
    assert not list(desk.path.rglob("made"))


def test_a_report_on_a_thousand_parameters_stays_small(desk):
    import netCDF4

    desk.example("patchwork")
    grid = ["parameters.stiffness.shape=[32, 32]", "model.domain.cells=32"]
    desk.run(*grid, "sampler={draws: 30, warmup: 6, chains: 2}")
    page = desk.read("out/report.html")
    assert len(page) < 5e6 and "mean of stiffness" in page and "lowest ESS" in page
    with netCDF4.Dataset(desk.path / "out/posterior.nc") as file:
        assert file["posterior/stiffness_x"][33] == file["posterior/stiffness_y"][33] == 1.5 / 32


def test_without_gnuplot_the_report_says_so(desk):
    desk.problem()
    desk.run()
    done = desk.call("report", "out", env={"PATH": "/nonexistent"})
    assert "gnuplot" in done.stderr and "This run can be trusted" in desk.read("out/report.html")


@pytest.mark.sanitized
def test_init_copies_an_example_and_overwrites_nothing(desk):
    assert "aquifer" in desk.call("init").stdout
    desk.call("init", "aquifer", "mine")
    desk.call("check", "mine/problem.yaml", *settings("model.domain.cells=30"))
    assert "already exists" in desk.call("init", "epidemic", "mine", status=2).stderr
