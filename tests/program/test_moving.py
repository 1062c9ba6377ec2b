"""Places, times and boxes that follow the parameters."""

import numpy as np
import pytest
from support import MPIEXEC, ROOT, settings


def solve_at(desk, *words, status=0, before=(), **values):
    desk.write("at.csv", "name,value\n" + "".join(f"{name},{value}\n" for name, value in values.items()))
    if status:
        return " ".join(
            desk.call("solve", "problem.yaml", "--at", "at.csv", *words, status=status).stderr.split()
        )
    return desk.solve("--at", "at.csv", *words, before=before)


def assert_quadrature(summary, grids, log_density):
    """Means within 4.5 Monte Carlo errors, and deviations within 4.5 of a Gaussian's."""
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    for name, grid in grids.items():
        row, mean = summary[name], np.sum(weights * grid)
        assert row["mean"] == pytest.approx(mean, abs=4.5 * row["mcse_mean"]), name
        error = 4.5 / np.sqrt(2 * min(row["ess_bulk"], row["ess_tail"]))
        assert row["sd"] == pytest.approx(np.sqrt(np.sum(weights * (grid - mean) ** 2)), rel=error), name


# u = 3 x, which the elements hold exactly.
PROBE = """\
parameters:
  depth: normal(0.4, 0.2)
  k: {prior: "lognormal(0, 0.1)", field: cells, shape: [2]}
model:
  type: pde
  domain: {x: [0, 1], cells: 10}
  equations: {u: {diffusion: 1, boundary: {x_min: {value: 0}, x_max: {value: 3}}}}
observations:
  g:
    file: data.csv
    columns: {offset: offset, value: v}
    at: {x: depth + offset}
    predict: u + gradient(u, x) + 10 * x + 100 * k + value_at(u, x / 2)
    noise: normal(x)
derived:
  below: {predict: u, at: {x: 2 * depth}}
"""


def test_all_that_a_row_reads_follows_its_place(desk):
    desk.problem(PROBE, "offset,v\n0,110\n0.2,210\n")
    result = solve_at(desk, **{"depth": 0.33, "k[0]": 1, "k[1]": 2})
    x = np.array([0.33, 0.53])
    predictions = 3 * x + 3 + 10 * x + np.array([100, 200]) + 1.5 * x
    assert result["predictions"]["g"] == pytest.approx(predictions)
    assert result["derived"]["below"] == pytest.approx(3 * 0.66)
    misfits = (predictions - [110, 210]) / x
    assert result["log_likelihood"] == pytest.approx(
        np.sum(-(misfits**2) / 2 - np.log(x * np.sqrt(2 * np.pi)))
    )
    assert "0.53" in desk.call("solve", "problem.yaml", "--at", "at.csv").stdout
    assert "because a place or time under `at`" in desk.call("check", "problem.yaml").stdout


def test_a_place_outside_the_domain_is_a_failed_solve(desk):
    desk.problem(PROBE, "offset,v\n0,110\n0.2,210\n")
    cause = "x = 1.1 is outside the domain, which spans 0 to 1, for observation group 'g' at data.csv:3"
    assert cause in solve_at(desk, depth=0.9, status=1)
    assert "x = 1.2 is outside the domain, which spans 0 to 1, for derived quantity 'below'" in solve_at(
        desk, depth=0.6, status=1
    )
    outside = settings("parameters.depth=normal(-1, 1)")
    assert solve_at(desk, *outside, depth=0.25)["derived"]["below"] == pytest.approx(1.5)
    noise = settings("observations.g.noise=normal(k)")
    assert "the noise cannot use a field" in solve_at(desk, *noise, depth=0.3, status=2)


def test_a_place_moves_through_a_mesh(desk):
    desk.write("m.msh", (ROOT / "tests/program/meshes/text-4.1.msh").read_text())
    desk.write(
        "problem.yaml",
        "parameters: {east: 'normal(-5, 9)'}\nmodel: {type: pde, domain: {mesh: m.msh},\n"
        "  equations: {u: {diffusion: 1, boundary: {all: {value: x + 2 * y}}}}}\n"
        "derived: {d: {predict: u, at: {x: east, y: east / 2}}}",
    )
    assert solve_at(desk, east=0.37)["derived"]["d"] == pytest.approx(0.74)


CRYSTALS = """\
parameters:
  rate: lognormal(-1, 0.1)
  age: {prior: "normal(1, 1)", per: crystal}
model: {type: ode, equations: {u: {rate: -rate * u, initial: 1}}}
observations:
  g:
    file: data.csv
    columns: {crystal: crystal, value: v}
    at: {t: age}
    predict: u
    noise: normal(0.05)
derived:
  later: {predict: u * exp(rate * t) + t, at: {t: age + 1, crystal: b}}
"""


def test_unknown_ages_have_their_exact_posterior_which_ends_at_the_start(desk):
    desk.problem(CRYSTALS, "crystal,v\na,0.93\nb,0.5\n")
    values = {"rate": 0.4, "age[a]": 0.7, "age[b]": 3}
    result = solve_at(desk, **values)
    assert result["predictions"]["g"] == pytest.approx(np.exp([-0.28, -1.2]), rel=1e-4)
    assert result["derived"]["later"] == pytest.approx(5, rel=1e-4)
    cause = "t = -0.1 is before the start, time.start = 0, for observation group 'g' at data.csv:2"
    assert cause in solve_at(desk, status=1, **values | {"age[a]": -0.1})
    desk.run("sampler.until.ess=1500")
    midpoints = (np.arange(150) + 0.5) / 150
    s, a, b = np.meshgrid(np.linspace(-5, 5, 41), 1.2 * midpoints, 4.5 * midpoints)
    rate = np.exp(-1 + 0.1 * s)
    misfit = (np.exp(-rate * a) - 0.93) ** 2 + (np.exp(-rate * b) - 0.5) ** 2
    log_density = -(s**2 + (a - 1) ** 2 + (b - 1) ** 2 + misfit / 0.05**2) / 2
    assert_quadrature(desk.summary(), {"rate": rate, "age[a]": a, "age[b]": b}, log_density)


def test_without_a_model_an_entry_is_a_formula(desk):
    desk.problem(
        "parameters: {delay: 'normal(2, 1)'}\nobservations: {g: {file: data.csv, columns: {s: s, value: v},\n"
        "  at: {t: s + delay}, predict: t^2, noise: normal(1)}}",
        "s,v\n1,0\n3,0\n",
    )
    assert desk.solve()["predictions"]["g"] == pytest.approx([9, 25])


# Two layers in series. Each holds a linear u, so the solution is exact wherever the edges lie.
LAYERS = """\
parameters:
  top: normal(0.4, 0.1)
  L: uniform(0.6, 2)
model:
  type: pde
  domain:
    x: {edges: [0, top, L], cells: [3, 4], ratio: [1, 3]}
    y: [0, L / 2]
    cells: 2
    regions: {cover: x < top}
  equations:
    u: {diffusion: "cover ? 1 : 4", boundary: {x_min: {flux: 1}, x_max: {value: 0}}}
observations:
  g: {file: data.csv, columns: {x: x, y: y, value: v}, predict: u, noise: normal(0.02)}
derived:
  flow: {predict: "inflow(u, x_min)"}
  surface: {predict: "mean(u, x_min)"}
  centre: {predict: mean(x)}
  slope: {predict: "gradient(u, x)", at: {x: L, y: 0}}
"""
LAYER_DATA = "x,y,v\n0.1,0.1,0.52\n0.9,0.2,0.04\n"


def layered(x, top, length):
    return np.maximum(top - x, 0) + (length - np.maximum(x, top)) / 4


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_box_follows_its_edges(desk, ranks):
    desk.problem(LAYERS, LAYER_DATA)
    result = solve_at(desk, top=0.55, L=1.8, before=[*MPIEXEC, "-n", "2"] if ranks > 1 else ())
    assert result["predictions"]["g"] == pytest.approx(layered(np.array([0.1, 0.9]), 0.55, 1.8))
    expected = {"flow": 0.9, "surface": layered(0, 0.55, 1.8), "centre": 0.9, "slope": -0.25}
    assert result["derived"] == pytest.approx(expected)


def test_values_that_give_no_box_or_leave_a_row_outside_fail_the_solve(desk):
    desk.problem(LAYERS, LAYER_DATA)
    assert "the box's edges along x are out of order: 1.5 is not below 1" in solve_at(
        desk, top=1.5, L=1, status=1
    )
    assert "x = 0.9 is outside the domain, which spans 0 to 0.8" in solve_at(desk, top=0.3, L=0.8, status=1)
    short = settings("parameters.L={prior: 'uniform(0.6, 2)', init: 0.7}")
    assert solve_at(desk, *short, top=0.3, L=1)["predictions"]["g"][1] == pytest.approx(0.025)
    for change, message in [
        ("parameters.top=normal(5, 1)", "5 is not below 1.3. Give its parameters `init` values"),
        (
            "parameters.k={prior: 'normal(0, 1)', field: matern, length: 1}",
            "since the field 'k' is laid over it",
        ),
    ]:
        assert message in solve_at(desk, *settings(change), L=1, status=2)


def test_a_layers_depth_has_its_exact_posterior(desk):
    desk.problem(LAYERS, LAYER_DATA)
    desk.run("sampler.until.ess=1000")
    top, length = np.meshgrid(np.linspace(0.1, 0.8, 300), 0.9 + 1.1 * (np.arange(400) + 0.5) / 400)
    misfit = (layered(0.1, top, length) - 0.52) ** 2 + (layered(0.9, top, length) - 0.04) ** 2
    log_density = -(((top - 0.4) / 0.1) ** 2 + misfit / 0.02**2) / 2
    assert_quadrature(desk.summary(), {"top": top, "L": length, "flow": length / 2}, log_density)
    assert "drawn at their medians" in desk.read("out/report.html")


SLABS = """\
experiments: [thin, thick]
parameters:
  L: {prior: "lognormal(0, 0.2)", per: experiment}
  delay: normal(0, 0.01)
model:
  type: pde
  domain: {x: [0, L], cells: 60}
  equations: {u: {storage: 1, diffusion: 1, initial: sin(pi * x / L), boundary: {all: {value: 0}}}}
observations:
  g:
    file: data.csv
    columns: {experiment: e, x: x, elapsed: t, value: v}
    at: {t: elapsed + delay}
    predict: u
    noise: normal(0.02)
"""
SLAB_DATA = "e,x,t,v\nthin,0.3,0.05,0.43\nthin,0.3,0.1,0.2\nthick,0.5,0.05,0.7\nthick,0.5,0.1,0.52\n"


def test_each_experiment_has_its_own_box_in_time(desk):
    """With 60 cells, the elements err by about (pi / 60)^2 / 8 = 3e-4."""
    desk.problem(SLABS, SLAB_DATA)
    result = solve_at(desk, **{"L[thin]": 0.8, "L[thick]": 1.3, "delay": 0.01})
    length, x, t = np.repeat([0.8, 1.3], 2), np.repeat([0.3, 0.5], 2), np.tile([0.06, 0.11], 2)
    exact = np.sin(np.pi * x / length) * np.exp(-t * (np.pi / length) ** 2)
    assert result["predictions"]["g"] == pytest.approx(exact, rel=2e-3)
    assert "The mesh is fine" in desk.call("check", "problem.yaml").stdout
    assert "too coarse" in desk.call("check", "problem.yaml", "--set", "model.domain.cells=2").stderr


def test_draws_do_not_depend_on_the_order_of_the_solves(desk):
    desk.problem(SLABS, SLAB_DATA)
    short = ["sampler.draws=30", "sampler.warmup=30", "sampler.survey=false", "model.domain.cells=8"]
    for jobs in 1, 2:
        desk.run(*short, "sampler.guide=false", out=f"out{jobs}", jobs=jobs)
    assert desk.draws("out1") == desk.draws("out2")
    desk.call("simulate", "problem.yaml", "-o", "twin")
    desk.call("check", "twin/problem.yaml", "--at", "twin/truth.csv")


def test_a_wells_radius_may_move_under_log_spacing(desk):
    """On equal steps of log r, the nodal values are exact, and one node lies at the geometric mean."""
    desk.write(
        "problem.yaml",
        "parameters: {r: 'normal(0.1, 1)'}\nmodel: {type: pde,\n"
        "  domain: {x: [r, 100], cells: 8, spacing: log, geometry: cylindrical},\n"
        "  equations: {u: {diffusion: 1, boundary: {x_min: {value: 1}, x_max: {value: 0}}}}}\n"
        "derived: {middle: {predict: u, at: {x: sqrt(100 * r)}}}",
    )
    assert solve_at(desk, r=0.02)["derived"]["middle"] == pytest.approx(0.5)
    assert "a radius that uses parameters must start above 0" in solve_at(desk, r=0, status=1)


def test_a_source_and_a_mean_follow_the_box(desk):
    """A unit flow runs from x = 1.5 to the end, and the mean of u is 0."""
    desk.write(
        "problem.yaml",
        "parameters: {L: 'normal(1, 1)'}\nmodel: {type: pde, domain: {x: [0, L], cells: 4},\n"
        "  equations: {u: {diffusion: 1, mean: 0, points: [{at: [1.5], rate: 1}, {at: [L], rate: -1}]}}}\n"
        "derived: {top: {predict: 'value_at(u, 1.2)'}}",
    )
    assert solve_at(desk, L=2)["derived"]["top"] == pytest.approx(0.5**2 / 2 / 2)


def test_a_frequency_and_a_waves_time_may_move(desk):
    head = "parameters: {s: 'normal(1, 1)'}\nmodel: {type: ode, "
    desk.write(
        "problem.yaml",
        head + "harmonic: true, equations: {u: {rate: 1 - u}}}\n"
        "derived: {d: {predict: abs(u), at: {frequency: s}}}",
    )
    assert solve_at(desk, s=0.3)["derived"]["d"] == pytest.approx(1 / np.hypot(1, 0.6 * np.pi))
    desk.write(
        "problem.yaml",
        head + "equations: {u: {inertia: 1, source: -u, initial_rate: 1}}}\n"
        "derived: {d: {predict: rate(u) + 10 * peak(u), at: {t: s}}}",
    )
    assert solve_at(desk, s=2.5)["derived"]["d"] == pytest.approx(np.cos(2.5) + 10, rel=1e-5)


HELD = "boundary: {x_min: {value: 0}, x_max: {flux: 1 - u}}"
MODELS = {
    "nonlinear": ("cells: 9", f"u: {{diffusion: 1 + u^2, source: x < 0.77, {HELD}}}", ""),
    "cubic": ("cells: 3, order: 3", f"u: {{diffusion: 1 + x, source: x < 0.77, {HELD}}}", ""),
    "solid": (
        "y: [0, 1], cells: 3, order: 2",
        "w: {elastic: {young: 1, poisson: 0.3, plane: stress}, source: [0, 1], "
        "boundary: {x_min: {value: [0, 0]}}}, u: {diffusion: 1, source: w_y - u}",
        ", y: 0.2",
    ),
    "wave": ("cells: 9", f"u: {{inertia: 1, diffusion: 1, source: x, {HELD}}}", ", t: 1"),
    "upwinded": ("cells: 9", f"u: {{diffusion: 0.01, velocity: 1, source: x, {HELD}}}", ""),
    "spherical": ("cells: 9, geometry: spherical", "u: {diffusion: 1, source: x - u}", ""),
    "periodic": ("cells: 9, periodic: [x]", "u: {diffusion: 1, source: x - u}", ""),
    "multigrid": ("y: [0, 1], z: [0, 1], cells: 20", f"u: {{diffusion: 1 + y, {HELD}}}", ", y: 0.2, z: 1"),
    "steady start": (
        "cells: 9",
        f"u: {{storage: 1, diffusion: 1, source: t, initial: steady, {HELD}}}",
        ", t: 1",
    ),
    "lumped": (
        "cells: 9",
        f"u: {{storage: 1, diffusion: 1, source: w, {HELD}}}, "
        "w: {lumped: true, storage: 1, source: mean(u)}",
        ", t: 1",
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_moved_box_solves_as_a_fixed_one_does(desk, name):
    """In time the two differ by their tolerances, since each takes its scales from its own defaults."""
    domain, equations, at = MODELS[name]
    desk.write(
        "problem.yaml",
        f"parameters: {{L: 'normal(1, 1)'}}\n"
        f"model: {{type: pde, domain: {{x: [0, L], {domain}}}, equations: {{{equations}}}}}\n"
        f"derived: {{d: {{predict: u + mean(u), at: {{x: 1.9{at}}}}}}}",
    )
    fixed = solve_at(desk, *settings("model.domain.x=[0, 2.7]"), L=2.7)["derived"]
    assert solve_at(desk, L=2.7)["derived"] == pytest.approx(fixed, rel=1e-4 if "t:" in at else 1e-9)


def test_an_experiment_with_a_fixed_box_shares_nothing_that_moves(desk):
    """Both boxes start alike, and so share a mesh and a matrix."""
    desk.write(
        "problem.yaml",
        "experiments: {A: {size: L}, B: {size: 1}, C: {size: 1 / L}}\nparameters: {L: 'normal(1, 1)'}\n"
        f"model: {{type: pde, domain: {{x: [0, size], cells: 4}},\n"
        f"  equations: {{u: {{diffusion: 1, {HELD}}}}}}}\n"
        "derived:\n" + "".join(f"  {e}: {{predict: u, at: {{x: size, experiment: {e}}}}}\n" for e in "ABC"),
    )
    desk.call("check", "problem.yaml")
    assert solve_at(desk, L=3)["derived"] == pytest.approx({"A": 3 / 4, "B": 1 / 2, "C": 1 / 4})
