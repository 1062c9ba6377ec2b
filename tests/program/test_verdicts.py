"""A posterior that may be wrong never looks right."""

import json
import re

import numpy as np
import pytest
from support import LINE, settings


@pytest.mark.sanitized
def test_a_good_run_is_trusted(desk):
    desk.problem()
    done = desk.run()
    assert "This run can be trusted." in done.stdout
    assert "sampling" in done.stderr and "\r" not in done.stderr
    assert desk.call("summary", "out").stdout in done.stdout


def test_a_cap_gives_status_3_with_all_outputs(desk):
    desk.problem()
    assert "Do not trust" in desk.run("sampler.max_draws=20", status=3).stdout
    assert not desk.record()["converged"] and desk.record()["draws"] == 20
    names = {path.name for path in (desk.path / "out").iterdir()}
    assert names == {"summary.csv", "run.json", "posterior.nc", "report.html", "run.db"}


def test_failed_solves_beside_the_posterior_are_counted_and_located(desk):
    desk.problem()
    desk.run("observations.line.predict=a + b * x + 0 * sqrt(2.05 - b)")
    assert desk.record()["failed_solves"] > 100
    assert re.search(r"caution: \d+ solves failed while sampling.*cut off.* b from 2\.05", desk.findings())
    assert desk.summary()["b"]["q95"] < 2.05


@pytest.mark.sanitized
def test_no_solvable_start_says_why_and_where(desk):
    desk.problem()
    done = desk.run("observations.line.predict=log(-1 - a^2 - b^2)", status=1)
    assert "a = 0, b = 0" in done.stderr and "not a finite number" in done.stderr
    desk.run()  # the failure left nothing that needs --force


@pytest.mark.sanitized
def test_a_diverging_step_stops_with_advice(desk):
    desk.problem()
    done = desk.run("sampler={integrator: euler, basis: natural, gamma: 1, step: 1}", status=1)
    assert "outside the paper's convergence theorem" in done.stderr
    assert "diverged" in done.stderr and "sampler.step" in done.stderr


def test_a_large_step_is_called_biased(desk):
    desk.problem()
    desk.run("sampler={integrator: euler, gamma: 1, step: 0.5}")
    assert "caution: rc-ulmc with the euler integrator is biased" in desk.findings()


def test_misfit_and_uninformed_parameters_are_named(desk):
    x = np.linspace(0, 4, 60)
    desk.problem(LINE, "x,y\n" + "".join(f"{a},{np.sin(3 * a) * 4}\n" for a in x))
    desk.run("parameters.c=normal(0, 1)", "observations.line.predict=a + b * x + 1e-9 * c")
    assert "caution: The model misfits 'line':" in desk.findings()
    assert "The data say little about c:" in desk.findings()
    desk.run("parameters.s=lognormal(0, 1)", "observations.line.noise=normal(s)", out="free")
    assert "misfits 'line' systematically" in desk.findings("free")


@pytest.mark.sanitized
def test_a_coarse_mesh_is_flagged_by_check_and_run(desk):
    desk.example("cooling-fin")
    assert "fine enough" in desk.call("check", "problem.yaml").stdout
    assert "too coarse" in desk.call("check", "problem.yaml", *settings("model.domain.cells=3")).stderr
    desk.run("model.domain.cells=3")
    assert "caution: The mesh may be too coarse" in desk.findings()


def test_a_high_peclet_number_is_flagged(desk):
    desk.example("cooling-fin")
    done = desk.call("check", "problem.yaml", *settings("model.equations.warming.velocity=1.2e6"))
    assert "Péclet number of 'warming' reaches 5." in done.stderr


def test_check_says_whether_local_updates_apply(desk):
    desk.example("patchwork")
    assert "Local updates: apply" in desk.call("check", "problem.yaml").stdout
    nonlinear = settings("model.equations.u.source=10 - u^2")
    assert "because the PDE is nonlinear" in desk.call("check", "problem.yaml", *nonlinear).stdout
    assert "nonlinear" in desk.run("sampler.local_updates=true", flags=nonlinear, status=2).stderr


def plan_of(desk, size, entries):
    model = "model: {type: gaussian, variable: q, precision: data.csv, mean: 3}"
    table = "i,j,value\n" + "".join(f"{i},{j},{value}\n" for i, j, value in entries)
    desk.problem(f"parameters: {{q: {{size: {size}, prior: flat}}}}\n{model}", table)
    return desk.call("plan", "problem.yaml").stdout


def numbers_after(label, text):
    line = re.search(rf"^{re.escape(label)} +(.*)", text, re.M).group(1)
    return [float(word) for word in re.findall(r"\d[\d.e+-]*", line.split("/")[0])]


@pytest.mark.sanitized
def test_plan_gives_the_papers_constants(desk):
    text = plan_of(desk, 3, [(0, 0, 8), (1, 0, 2), (1, 1, 2), (2, 2, 27)])
    mu, diagonal = 5 - np.sqrt(13), np.array([8, 2, 27])
    kappas, phi = diagonal / mu, diagonal ** (2 / 3) / (diagonal ** (2 / 3)).sum()
    expected = {
        "mu": [mu],
        "L": [27],
        "kappa": [27 / mu],
        "kappa_max": [27 / mu],
        "q[0]": [3, 8, 8 / mu, phi[0]],
        "ULMC": [4 / (mu + 27), np.sqrt(4 / (mu + 27)) * mu / 216, (3 * 27 / mu) ** 1.5 / np.sqrt(mu)],
        "RC-ULMC, uniform": [1 / 27, mu / 27 / 720, 3 * np.sqrt(27 * (kappas**2).sum()) / mu],
        "RC-ULMC, optimal": [
            1 / 27,
            mu / 27 * phi[1] / 240,
            np.sqrt(27) * (kappas ** (2 / 3)).sum() ** 1.5 / mu,
        ],
        "RC-LMC, uniform": [3 * (kappas**2).sum() / mu],
    }
    for label, values in expected.items():
        assert numbers_after(label, text) == pytest.approx(values, rel=5e-3 if label == "q[0]" else 1e-5), (
            label
        )


def test_plan_handles_a_large_sparse_problem(desk):
    size = 3000
    text = plan_of(desk, size, [(i, i, 3) for i in range(size)] + [(i, i - 1, -1) for i in range(1, size)])
    assert numbers_after("mu", text) + numbers_after("L", text) == pytest.approx([1, 5], rel=2e-3)


def test_plan_says_when_the_bounds_do_not_apply(desk):
    assert "not convex" in plan_of(desk, 2, [(0, 0, 1), (1, 0, -1), (1, 1, 1)])


def test_saturating_uptake_finds_its_positive_solution_and_tells_of_the_other(desk):
    desk.example("cooling-fin")
    uptake = "{diffusion: 1, source: -4000 * warming / (1 + warming), boundary: {x_min: {value: 30}}}"
    done = desk.call("solve", "problem.yaml", "--json", *settings(f"model.equations.warming={uptake}"))
    assert min(json.loads(done.stdout)["predictions"]["thermocouples"]) > 0
    assert "more than one solution" in done.stderr


HEAT = """\
parameters: {s: "normal(10, 1)"}
model:
  type: pde
  domain: {x: [0, 1], y: [0, 1], cells: 40}
  equations: {u: {storage: 1, diffusion: 1, source: s, boundary: {all: {value: 0}}}}
observations:
  g: {file: data.csv, columns: {value: y}, at: {x: 0.5, y: 0.5, t: 1}, predict: u, noise: normal(1)}
"""


def test_a_failed_linear_solve_is_never_taken_for_a_time_step(desk):
    desk.problem(HEAT, "y\n0\n")
    krylov = ["--", "-ksp_type", "cg", "-pc_type", "jacobi"]
    # The steady value of the series solution.
    assert desk.solve(*krylov)["predictions"]["g"] == pytest.approx([0.7367], abs=1e-3)
    for limit in (["-ksp_divtol", 0.5], ["-ksp_max_it", 0]):
        done = desk.call("solve", "problem.yaml", *krylov, *limit, status=1)
        assert "the linear solver does not converge" in done.stderr


def test_a_biased_run_without_draws_quotes_no_bias(desk):
    desk.problem()
    desk.run("sampler={integrator: euler, warmup: 100000000, max_time: 1}", status=3)
    assert "is biased. A smaller" in desk.findings()


def test_data_that_inform_only_the_noise_are_pointed_out(desk):
    desk.problem(
        "parameters: {k: 'lognormal(0, 0.3)', s: 'lognormal(-4, 2)'}\n"
        "model: {type: ode, equations: {u: {rate: -k * u, initial: 1}}}\n"
        "observations: {g: {file: data.csv, columns: {t: 1, value: 2}, predict: u, noise: normal(s)}}",
        "101,0.4\n102,-0.1\n103,0.05\n104,0.2\n",
    )
    desk.run()
    assert "caution: The data have informed only the noise" in desk.findings()
