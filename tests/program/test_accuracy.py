"""Tolerances from the noise, and what the accuracy check says."""

import re
import zlib

import numpy as np
import pytest
from support import LINE, settings

DECAY = """\
parameters: {k: "lognormal(log(0.1), 0.5)"}
model: {type: ode, equations: {u: {rate: -k * u, initial: 1}}}
observations:
  g: {file: data.csv, columns: {t: t, value: v}, predict: u, noise: lognormal(0.01)}
"""


def table(header, *columns):
    return (
        header
        + "\n"
        + "".join(",".join(f"{c:.17g}" for c in row) + "\n" for row in zip(*columns, strict=True))
    )


def test_a_decay_is_followed_as_deep_as_it_is_measured(desk):
    times = np.array([300.0, 400.0])
    desk.problem(DECAY, table("t,v", times, np.exp(-0.1 * times)))
    assert desk.solve()["predictions"]["g"] == pytest.approx(np.exp(-0.1 * times), rel=2e-3, abs=0)


def test_a_small_change_on_a_large_level_is_resolved_or_its_tolerance_named(desk):
    times = np.arange(1.0, 30, 3)
    exact = 1e7 + np.sin(times)
    desk.problem(
        DECAY.replace("-k * u, initial: 1", "10 * k * cos(t), initial: 1e7"), table("t,v", times, exact)
    )
    noise = "observations.g.noise=normal(0.01)"
    assert desk.solve(*settings(noise))["predictions"]["g"] == pytest.approx(exact, abs=2e-3)
    said = desk.call("check", "problem.yaml", *settings(noise, "model.time.rtol=1e-8")).stdout
    enough = re.search(r"model.time.rtol\s+=\s+(\S+)", said)[1]
    assert (
        "fine enough"
        in desk.call("check", "problem.yaml", *settings(noise, f"model.time.rtol={enough}")).stdout
    )


def test_a_change_far_below_the_default_tolerance_is_followed(desk):
    times = np.array([0.5, 1, 3])
    desk.problem(DECAY, table("t,v", times, np.exp(-times)))
    changes = settings(
        "model.equations.u={rate: -10 * k * (u - 1e9), initial: 1e9 + 1}",
        "observations.g.predict=u - 1e9",
        "observations.g.noise=normal(0.01)",
    )
    assert desk.solve(*changes)["predictions"]["g"] == pytest.approx(np.exp(-times), abs=3e-3)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("sin(s) > 0.9", 32 * np.arccos(0.9)),
        ("exp(-((s - r) / 0.5)^2)", np.sqrt(np.pi)),
        ("100 * (abs(s + t - 100.3) < 0.01)", 1),
        ("100 * (s > r && s < r + 0.01)", 2),
        ("max(0, 0.01 - abs(s - r)) * 1e4", 2),
    ],
)
@pytest.mark.parametrize("is_pde", [False, True])
def test_a_pulse_that_recurs_or_moves_with_the_states_is_met(desk, rate, total, is_pde):
    desk.problem(DECAY, "t,v\n100,1\n")
    equations = f"{{s: {{rate: 1}}, r: {{rate: 0.5, initial: 25}}, u: {{rate: '{rate}'}}}}"
    changes = settings(f"model.equations={equations}", "observations.g.noise=normal(0.01)")
    if is_pde:
        equations = equations.replace("rate:", "storage: 1, diffusion: 1, source:")
        model = f"model={{type: pde, domain: {{x: [0, 1], cells: 2}}, equations: {equations}}}"
        changes += settings(model, "observations.g.at={x: 0.5}")
    assert desk.solve(*changes)["predictions"]["g"] == pytest.approx([total], abs=5e-3)  # half the noise


ROD = """\
parameters: {k: {prior: "lognormal(0, 0.1)", init: 1}}
model:
  type: pde
  domain: {x: [0, 1], cells: 20}
  equations:
    u: {diffusion: k, boundary: {x_min: {value: 0}, x_max: {flux: 1}}}
observations:
  g: {file: data.csv, columns: {x: x, value: v}, predict: u, noise: normal(0.003)}
"""
FILM = "(abs(x - 0.512) < 0.0005 ? 0.001 : k)"


@pytest.mark.parametrize("cells", [20, 200, 1000])
def test_a_film_adds_its_resistance_to_a_nonlinear_diffusion(desk, cells):
    """u + u^2 / 2 is the integral of the resistance."""
    desk.problem(ROD, "x,v\n1,0\n")
    changes = settings(f"model.equations.u.diffusion='{FILM} * (1 + u)'", f"model.domain.cells={cells}")
    assert desk.solve(*changes)["predictions"]["g"] == pytest.approx([np.sqrt(1 + 2 * 1.999) - 1], rel=1e-7)


def test_a_film_that_the_flow_crosses_is_named_until_it_has_cells(desk):
    desk.problem(ROD, "x,v\n1,0\n")
    changes = [f"model.equations.u.diffusion='{FILM}'", "model.equations.u.velocity=1"]
    assert "a layer near x = 0.525" in desk.call("check", "problem.yaml", *settings(*changes)).stderr
    fine = settings(*changes, "model.domain.cells=4000")
    assert "a layer" not in desk.call("check", "problem.yaml", *fine).stderr


@pytest.mark.parametrize(("wet", "is_named"), [("abs(x - 0.512) < 0.001", True), ("x < 0.512", False)])
def test_a_narrow_slug_of_a_nonlinear_content_is_named(desk, wet, is_named):
    desk.problem(ROD, "x,v\n1,0\n")
    equation = f"{{content: exp(u), diffusion: k * exp(u), initial: '{wet} ? 0 : -3'}}"
    changes = settings(f"model.equations.u={equation}", "observations.g.at={t: 1}")
    assert ("narrower than a cell" in desk.call("check", "problem.yaml", *changes).stderr) == is_named


def test_a_front_in_dry_soil_advances_as_the_root_of_time(desk):
    """Brooks-Corey soil under a pond: the saturation depends on x / sqrt(t) alone."""
    desk.problem(ROD.replace("x: x,", "x: x, t: t,"), "x,t,v\n0.15,0.03,0\n0.3,0.12,0\n0.5,30,0\n")
    equation = (
        "{content: 'max(-u, 1)^(-0.5) + 1e-4 * u', diffusion: 'k * max(-u, 1)^(-3.5)', initial: -100, "
        "boundary: {x_min: {value: 0}}}"
    )
    changes = settings(f"model.equations.u={equation}", "model.domain.cells=40")
    early, late, end = desk.solve(*changes)["predictions"]["g"]
    assert -1 < early < -0.1 and late == pytest.approx(early, abs=0.03) and end == pytest.approx(0, abs=1e-4)


PLATE = """\
parameters: {k: "lognormal(0, 0.1)"}
model:
  type: pde
  domain: {x: [0, 1], y: [0, 1], cells: 8}
  equations:
    u: {diffusion: k, boundary: {x_min: {value: 0}, x_max: {flux: 1}}}
observations:
  g: {file: data.csv, columns: {x: x, value: v}, at: {y: 0.5}, predict: u, noise: normal(0.003)}
"""


def checked(desk, *changes):
    desk.problem(PLATE, "x,v\n0.3,0.3\n1,1\n")
    done = desk.call("check", "problem.yaml", *settings(*changes))
    return " ".join((done.stdout + done.stderr).split())


@pytest.mark.sanitized
def test_what_a_cell_cannot_represent_is_placed(desk):
    said = checked(desk, "model.equations.u.diffusion='abs(x + y / 9 - 0.53) < 1e-4 ? 1e-4 : k'")
    assert "too coarse" in said and "within a cell near (0." in said
    assert "near (0, 0.3" in checked(desk, "model.equations.u.boundary.x_min.value=abs(y - 0.31) < 0.001")
    aligned = checked(desk, "model.equations.u.diffusion='x < 0.375 ? 1e-2 : k'")
    assert "fine enough" in aligned and "warning" not in aligned


@pytest.mark.parametrize(
    "peak", ["exp(-((u - x) / 1e-3)^2)", "erf((u - x) / 1e-3) - erf((u - x) / 1e-3 - 1)"]
)
def test_a_peak_of_storage_that_moves_is_sent_to_content(desk, peak):
    storage = f"model.equations.u.storage=1 + {peak}"
    assert "Write its integral as `content`" in checked(desk, storage, "observations.g.at.t=0.01")


@pytest.mark.parametrize(
    ("feature", "is_lost"),
    [
        ("exp(-((x - s) / 1e-3)^2)", True),
        ("min(1, abs(x - s) / 1e-3)", True),
        ("min(1, abs(x - s) / 0.3)", False),
    ],
)
def test_a_feature_that_follows_a_lumped_state_between_the_nodes_is_named(desk, feature, is_lost):
    follower = "model.equations.s={lumped: true, source: 0.31 - s}"
    said = checked(desk, follower, f"model.equations.u.source={feature}")
    assert ("follows a lumped state" in said) == is_lost


def test_the_cells_that_are_advised_are_enough(desk):
    source = "model.equations.u.source=30 * sin(5 * x)"
    cells = re.search(r"model.domain.cells = (\[.*?\])", checked(desk, source))[1]
    assert "fine enough" in checked(desk, source, f"model.domain.cells={cells}")


def test_check_tries_fields_that_are_not_flat(desk):
    field = "parameters.k={field: matern, prior: 'lognormal(0, 1)', length: 0.3, modes: 40}"
    assert "too coarse" in checked(desk, field)


def test_a_derived_quantity_is_judged_against_its_spread(desk):
    desk.problem(PLATE, "x,v\n1,1\n")
    edge = "derived.edge={predict: u, at: {x: 0.03, y: 0.5}}"
    desk.run(edge, "model.equations.u.source=1e-1 * cos(8 * pi * x)", "model.domain.cells=[4, 1]")
    assert "caution: The discretisation may be too coarse for 'edge'" in desk.findings()


@pytest.mark.parametrize(("gate", "warned"), [("1", True), ("(t < 10)", False)])
def test_a_table_that_matters_beyond_its_ends_is_named(desk, gate, warned):
    desk.write("rain.csv", "0,1\n5,3\n10,2\n")
    rain = "tables: {rain: {file: rain.csv, columns: {argument: 1, value: 2}}}\n"
    desk.problem(rain + DECAY.replace("-k * u", f"{gate} * rain(t) - k * u"), "t,v\n5,8\n40,20\n")
    assert ("'rain' runs from 0 to 10" in desk.call("check", "problem.yaml").stderr) == warned


def test_a_run_whose_posterior_has_changed_is_not_carried_on(desk):
    """A change to the stored problem stands for a release that solves it differently."""
    desk.problem()
    desk.run("sampler.draws=50")
    draws = desk.draws()
    changed = LINE.replace("b * x", "b * x^2").encode()
    desk.sql(
        f"UPDATE files SET content = x'{changed.hex()}', checksum = {zlib.crc32(changed)} "
        "WHERE name = 'problem.yaml'"
    )
    error = desk.call("resume", "out", "--set", "sampler.draws=100", status=2).stderr
    assert "mix two posteriors" in error and "rculmc run" in error and desk.draws() == draws


def test_a_forecast_without_data_is_checked_too(desk):
    desk.problem(
        "parameters: {D: 'lognormal(log(0.01), 0.01)'}\nderived: {early: {predict: c, at: {x: 0.5, t: 1}}}\n"
        "model: {type: pde, domain: {x: [0, 10], cells: 10},\n"
        "  equations: {c: {storage: 1, diffusion: D, boundary: {x_min: {value: 1}}}}}"
    )
    desk.run()
    assert "caution: The discretisation may be too coarse for 'early'" in desk.findings()


def test_a_first_order_error_is_not_understated(desk):
    places = np.linspace(0.1, 1.5, 15)
    desk.problem(
        "parameters: {k: 'uniform(0.1, 3)'}\n"
        "model: {type: pde, domain: {x: [0, 1.5], cells: 45}, equations:\n"
        "  {c: {velocity: 1, source: -k * c, boundary: {x_min: {value: 1}, x_max: outflow}}}}\n"
        "observations: {o: {file: data.csv, columns: {x: 1, value: 2}, predict: c, noise: normal(0.012)}}",
        "".join(f"{x},{np.exp(-x)}\n" for x in places),
    )
    desk.run()
    row = desk.summary()["k"]
    bound = float(re.search(r"off by up to (\S+) standard", desk.findings())[1])
    assert 1 < abs(row["mean"] - 1) / row["sd"] < 1.2 * bound
