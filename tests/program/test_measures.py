"""Measures, point sources, lumped states, means, steady starts and events, against closed forms."""

import numpy as np
import pytest
from deriving import derive, ode, pde, refusal
from meshing import lattice
from support import MPIEXEC, ROOT

SQUARE = "{x: [0, 1], y: [0, 1], cells: %d}"


@pytest.mark.sanitized
def test_measures_of_a_linear_state_are_exact(desk):
    found = derive(
        desk,
        pde(
            "{x: [0, 2], y: [0, 1], cells: 5, regions: {left: x < 0.5}}",
            "u: {diffusion: 3, boundary: {all: {value: 1 + 2 * x - y}}}",
        ),
        slope=("gradient(u, x) + 10 * gradient(u, y)", "x: 0.3, y: 0.9"),
        elsewhere=("u - value_at(u * x, x + a / 2, 1 - y)", "x: 1, y: 0.25"),
        total="integral(u)",
        moment="integral(u * x)",
        part="mean(u, left)",
        side="integral(u, x_max)",
        rim="mean(x, all)",
        energy="integral(gradient(u, x)^2)",
        west="inflow(u, x_min)",
        south="inflow(u, y_min)",
        net="inflow(u, all)",
    )
    wanted = [-8, 2.75 - 3.25 * 1.5, 5, 1 + 16 / 3, 1, 4.5, 1, 8, -6, 6, 0]
    assert list(found.values()) == pytest.approx(wanted, abs=1e-9)


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("domain", "area", "mean"),
    [
        ("x: [0, 2], cells: 5", 2, 3),
        ("x: [0, 2], y: [0, 1], cells: 5", 6, 3),
        ("x: [0, 2], y: [0, 1], z: [0, 3], cells: 3", 22, 3),
        ("x: [0, 2], y: [0, 3], cells: 4, periodic: [y]", 6, 3),
        ("x: [1, 2], cells: 4, geometry: cylindrical", 6 * np.pi, 13 / 3),
        ("x: [0, 2], cells: 4, geometry: spherical", 16 * np.pi, 5),
        ("mesh: mixed.msh", 4, 2),
        ("mesh: tetrahedra.msh", 6, 2),
    ],
)
def test_measures_over_the_whole_boundary(desk, domain, area, mean):
    """u = 1 + 2 x there. Each formula is read at another kind of point."""
    for kind in ("mixed", "tetrahedra"):
        desk.write(f"{kind}.msh", lattice(kind, 3))
    found = derive(
        desk,
        pde(f"{{{domain}}}", "u: {diffusion: 1, boundary: {all: {value: 1 + 2 * x}}}"),
        mean="mean(u, all)",
        total="integral(u, all)",
        area="integral(a, all)",
        by_place="mean(u - 2 * x, all)",
    )
    assert list(found.values()) == pytest.approx([mean, mean * area, area, 1], rel=1e-9)


@pytest.mark.parametrize(("geometry", "volume", "area"), [("cylindrical", 3, 4), ("spherical", 28 / 3, 16)])
def test_measures_take_the_full_turn(desk, geometry, volume, area):
    model = pde(
        f"{{x: [1, 2], cells: 7, geometry: {geometry}}}",
        "u: {diffusion: 1, source: 5, boundary: {x_min: {value: 0}, x_max: {flux: 2}}}",
    )
    found = derive(desk, model, v="integral(1)", s="integral(1, x_max)", q="inflow(u, x_min)")
    assert list(found.values()) == pytest.approx(np.pi * np.array([volume, area, -5 * volume - 2 * area]))


def test_a_gradient_converges_at_second_order_in_a_box(desk):
    errors = []
    for cells in (20, 80):
        model = pde(
            f"{{x: [0, 1], cells: {cells}}}",
            "u: {diffusion: 1, source: -exp(x), boundary: {all: {value: exp(x)}}}",
        )
        found = derive(desk, model, wall=("gradient(u, x)", "x: 1"), inside=("gradient(u, x)", "x: 0.5"))
        errors.append(np.abs(np.array(list(found.values())) - np.exp([1, 0.5])))
    assert (errors[0] / errors[1] > 13).all()


BALANCES = {
    "values that meet": (
        SQUARE % 9,
        "storage: 1 + x, diffusion: 0.1, velocity: [0.3, 0.1], initial: y, "
        "boundary: {x_min: {value: 2 + sin(5 * t)}, y_min: {value: 1}, x_max: outflow, y_max: {flux: 1 - u}}",
        "(1 + x) * u",
    ),
    "content": (
        "{x: [1, 2], cells: 30, geometry: spherical}",
        "content: u + u^3, diffusion: 1 + u^2, initial: 0.2, boundary: {x_max: {value: 't < 0.3 ? 1 : 0'}}",
        "u + u^3",
    ),
    "mesh": (
        "{mesh: domain.msh}",
        "storage: 2, diffusion: 0.1, initial: x, boundary: {all: {value: 1 + t}}",
        "2 * u",
    ),
}


@pytest.mark.parametrize(("name", "ranks"), [*((name, 1) for name in BALANCES), ("values that meet", 2)])
def test_inflows_balance_the_change_of_content(desk, name, ranks):
    domain, terms, content = BALANCES[name]
    desk.write("domain.msh", min((ROOT / "tests/program/meshes").glob("*.msh")).read_bytes())
    sides = "+".join(f"inflow(u, {side})" for side in ("x_min", "x_max", "y_min", "y_max"))
    found = derive(
        desk,
        pde(domain, f"u: {{{terms}}}", "rtol: 1e-8"),
        before=[*MPIEXEC, "-n", "2"] if ranks > 1 else (),
        first=(f"integral({content})", "t: 0"),
        last=(f"integral({content})", "t: 0.5"),
        entered=(f"cumulative({sides if domain.endswith('9}') else 'inflow(u, all)'})", "t: 0.5"),
    )
    assert abs(found["entered"]) > 0.01 * found["first"]
    assert found["last"] - found["first"] == pytest.approx(found["entered"], abs=1e-6 * found["last"])


def test_the_amount_through_a_membrane_follows_daynes(desk):
    model = pde(
        "{x: [0, 1], cells: 200}",
        "u: {storage: 1, diffusion: 1, boundary: {x_min: {value: 1}, x_max: {value: 0}}}",
    )
    n = np.arange(1, 50)
    passed = 0.3 - 1 / 6 - 2 / np.pi**2 * np.sum((-1.0) ** n / n**2 * np.exp(-(n**2) * np.pi**2 * 0.3))
    dose = 0.15 - 2 / np.pi**3 * np.sum(np.sin(n * np.pi / 2) / n**3 * -np.expm1(-(n**2) * np.pi**2 * 0.3))
    found = derive(
        desk, model, q=("-cumulative(inflow(u, x_max))", "t: 0.3"), d=("cumulative(u)", "t: 0.3, x: 0.5")
    )
    assert [found["q"], found["d"]] == pytest.approx([passed, dose], rel=2e-4)


@pytest.mark.parametrize("storage", ["", "storage: 1, "])
def test_a_solute_follows_a_computed_flow(desk, storage):
    model = pde(
        "{x: [0, 1], y: [0, 0.1], cells: [100, 2]}",
        "h: {diffusion: 2, boundary: {x_min: {value: 1.5}, x_max: {value: 0}}}, "
        f"c: {{{storage}diffusion: 1, velocity: ['-2 * gradient(h, x)', '-2 * gradient(h, y)'], "
        "boundary: {x_min: {value: 0}, x_max: {value: 1}}}",
    )
    found = derive(desk, model, c0=("c", "x: 0.5, y: 0.03" + (", t: 9" if storage else "")))
    assert found["c0"] == pytest.approx(np.expm1(1.5) / np.expm1(3), rel=2e-4)


@pytest.mark.sanitized
def test_a_point_source_at_an_unknown_place_gives_greens_function(desk):
    model = pde(
        SQUARE % 64,
        "u: {diffusion: 1, points: [{at: [0.31 * a, 0.42], rate: 2}], boundary: {all: {value: 0}}}",
    )
    k = np.pi * np.arange(1, 100)
    green = np.sum(
        2 * np.sin(k * 0.31) * np.sin(k * 0.7) * np.sinh(k * 0.42) * np.sinh(k * 0.2) / k / np.sinh(k)
    )
    found = derive(desk, model, far=("u", "x: 0.7, y: 0.8"), out="inflow(u, all)")
    assert [found["far"], found["out"]] == pytest.approx([2 * green, -2], rel=1e-3)
    assert "within a cell" not in desk.call("solve", "problem.yaml").stderr
    assert "within a cell of the point source" in refusal(desk, model, "value_at(u, 0.315, 0.425)", "", 0)
    assert "within a cell of the point source" in refusal(desk, model, "u", "x: 0.315, y: 0.425", 0)


@pytest.mark.sanitized
def test_a_stirred_bath_shares_its_solute_as_crank_gives(desk):
    model = pde(
        "{x: [0, 1], cells: 200}",
        "u: {storage: 1, diffusion: 1, boundary: {x_max: {value: bath}}}, "
        "bath: {lumped: true, storage: 2, source: '-inflow(u, x_max)', initial: 1}",
    )
    q = np.pi * (np.arange(1, 30) - 0.49)
    for _ in range(50):
        q = np.pi * np.arange(1, 30) - np.arctan(2 * q)
    uptake = 1 - np.sum(12 / (3 + 4 * q**2) * np.exp(-(q**2) * 0.1))
    found = derive(
        desk, model, start=("bath", "t: 0"), soon=("bath", "t: 0.1"), kept=("2 * bath + integral(u)", "t: 1")
    )
    assert list(found.values()) == pytest.approx([1, 1 - uptake / 3, 2], rel=1e-4)


def test_a_lumped_state_without_storage_is_a_constraint(desk):
    model = pde(
        "{x: [0, 1], cells: 10}",
        "u: {diffusion: 1 + u, boundary: {x_min: {value: 0}, x_max: {value: held}}}, "
        "held: {lumped: true, source: '4 - inflow(u, x_max)', initial: 1}",
    )
    assert derive(desk, model, level="held")["level"] == pytest.approx(2, rel=1e-8)


def test_a_short_pulse_into_a_lumped_state_is_not_stepped_over(desk):
    model = pde(
        "{x: [0, 1], cells: 4}",
        "u: {diffusion: 1, boundary: {x_max: {value: w}}}, "
        "w: {lumped: true, storage: 1, source: '1000 * (t > 7.3 && t < 7.301) * (1 + 0 * w)'}",
    )
    assert derive(desk, model, late=("u", "x: 0, t: 100"))["late"] == pytest.approx(1, rel=1e-4)


@pytest.mark.sanitized
def test_a_mean_fixes_the_level_and_unbalanced_sources_fail(desk):
    terms = "u: {diffusion: 1, source: %g, mean: 3 * a, boundary: {x_max: {flux: -2}}}"
    found = derive(desk, pde(SQUARE % 30, terms % 2), middle=("u", "x: 0.5, y: 0.2"), whole="mean(u)")
    assert list(found.values()) == pytest.approx([3 + 1 / 3 - 0.25, 3], abs=3e-4)
    assert "do not balance" in refusal(desk, pde("{x: [0, 1], cells: 9}", terms % 2.1), status=1)


def test_a_steady_start_sees_the_conditions_just_before_it(desk):
    model = pde(
        "{x: [0, 1], cells: 100}",
        "u: {storage: 1, diffusion: 1, source: '(t < 5) * w * sin(pi * x)', initial: steady, "
        "boundary: {all: {value: 0}}}, "
        "w: {storage: 1, source: -w, initial: 2 * pi^2}",
        "start: 5",
    )
    found = derive(desk, model, first=("u", "x: 0.5, t: 5"), later=("u", "x: 0.5, t: 5.1"))
    assert list(found.values()) == pytest.approx([2, 2 * np.exp(-0.1 * np.pi**2)], rel=5e-4)


def test_an_ode_starts_steady_and_says_when_that_is_unstable(desk):
    chain = "u: {rate: '(t < 0 ? 6 : 0) - 2 * u', initial: steady}, v: {rate: u - v^2, initial: steady}"
    found = derive(desk, ode(chain), u1=("u", "t: 1"), v0=("v", "t: 0"))
    assert list(found.values()) == pytest.approx([3 * np.exp(-2), np.sqrt(3)], rel=1e-6)
    logistic = "u: {rate: u * (1 - u / 100), initial: steady%s}"
    assert "unstable" in refusal(desk, ode(logistic % ""), at="t: 1", status=0)
    assert derive(desk, ode(logistic % ", guess: 80"), u1=("u", "t: 1"))["u1"] == pytest.approx(100)


@pytest.mark.sanitized
def test_events_in_an_ode_see_the_old_state_and_measurements_the_new(desk):
    model = ode(
        "u: {rate: -u}, v: {rate: 0, initial: 7}",
        "events: [{at: [0, a], set: {u: u + 1}}, {at: 2, set: {u: v, v: u}}]",
    )
    found = derive(
        desk,
        model,
        u0=("u", "t: 0"),
        u1=("u", "t: 1"),
        u2=("u", "t: 2"),
        v2=("v", "t: 2"),
        area=("cumulative(u)", "t: 2"),
    )
    left = np.exp(-1) + np.exp(-2)
    assert list(found.values()) == pytest.approx([1, 1 + np.exp(-1), 7, left, 2 - left], rel=1e-7)


def test_events_in_a_pde_stir_it_and_empty_its_bath(desk):
    model = pde(
        "{x: [0, 1], cells: 40}",
        "u: {storage: 1, diffusion: 1e-3, initial: 2 * x}, w: {lumped: true, storage: 1, source: mean(u)}",
        "events: [{at: 1, set: {u: 'mean(u) + 10 * (x < 0.013)', w: 0}}]",
    )
    found = derive(desk, model, far=("u", "x: 0.9, t: 1"), total=("integral(u)", "t: 2"), w3=("w", "t: 3"))
    assert list(found.values()) == pytest.approx([1, 1.13, 2.26], rel=1e-4)


ROD = "{x: [0, 1], cells: 4}"
HELD = "diffusion: 1, boundary: {x_min: {value: 0}}"


@pytest.mark.parametrize(
    ("model", "predict", "message"),
    [
        (pde(ROD, f"u: {{{HELD}}}"), "cumulative(u)", "the model is steady"),
        (pde(ROD, f"u: {{{HELD}}}"), "inflow(u, xmin)", "did you mean 'x_min'"),
        (pde(ROD, f"u: {{{HELD}}}"), "inflow(2 * u, x_min)", "name of a state"),
        (pde(ROD, f"u: {{{HELD}}}"), "gradient(u, y)", "no axis 'y'"),
        (pde(ROD, f"u: {{{HELD}}}"), "value_at(u, x + 1)", "outside the domain"),
        (pde(ROD, f"u: {{{HELD}}}"), "value_at(u, 0, 0)", "a coordinate for each"),
        (pde(ROD, f"u: {{{HELD}}}"), "integral(value_at(u, x / 2))", "cannot depend on the position"),
        (pde(ROD, f"u: {{{HELD}, source: mean(u)}}"), "u", "source of a lumped state"),
        (pde(ROD, f"u: {{{HELD}, mean: 0}}"), "u", "already fixes the level"),
        (pde(ROD, f"u: {{{HELD}, initial: steady}}"), "u", "only a first guess"),
        (pde(ROD, f"u: {{{HELD}, points: [{{at: 2, rate: 1}}]}}"), "u", "outside the domain"),
        (pde(ROD, f"u: {{{HELD}}}, w: {{lumped: true, source: u - w}}"), "u", "'u' is a state"),
        (pde(ROD, "u: {diffusion: 1}"), "u", "Give it a `mean`"),
        (pde(ROD, f"u: {{{HELD}, storage: 1}}", "events: {at: -1, set: {u: 0}}"), "1", "before the start"),
        (pde(ROD, f"u: {{{HELD}, storage: 1}}", "events: {at: 1, set: {a: 0}}"), "1", "only a state"),
        (pde(ROD, f"u: {{{HELD}, storage: 1}}"), "mean(u)", "needs 't'"),
    ],
)
def test_a_measure_without_a_meaning_is_refused_with_its_line(desk, model, predict, message):
    text = refusal(desk, model, predict)
    assert message in text
    assert "problem.yaml:" in text


CLOCKWORK = "s: {storage: 1, diffusion: 1, source: 1}, w: {lumped: true, storage: 1, source: 1}, "
SHEET = "u: {storage: 1, diffusion: 0, source: '%s'}"
POOL = "u: {lumped: true, storage: 1, source: '%s'}"


@pytest.mark.parametrize(
    ("equation", "total"),
    [
        (SHEET % "exp(-((s - 50 - 9 * x) / 0.1)^2)", 0.1 * np.sqrt(np.pi)),
        (SHEET % "s > 50 + 9 * x && s < 50.1 + 9 * x", 0.1),
        (SHEET % "exp(-((w - 50) / 0.1)^2)", 0.1 * np.sqrt(np.pi)),
        (SHEET % "exp(-((w + s - 90) / 0.2)^2)", 0.1 * np.sqrt(np.pi)),
        (POOL % "w > 50 && w < 50.1", 0.1),
        (POOL % "exp(-((mean(s) - 50) / 0.1)^2)", 0.1 * np.sqrt(np.pi)),
        (POOL % "mean(exp(-((s - 50) / 0.1)^2))", 0.1 * np.sqrt(np.pi)),
    ],
)
def test_a_pulse_is_met_where_it_moves_with_the_place_or_lies_in_a_lumped_state(desk, equation, total):
    model = pde("{x: [0, 1], cells: 4}", CLOCKWORK + equation)
    assert derive(desk, model, late=("u", "x: 0.5, t: 100"))["late"] == pytest.approx(total, rel=1e-2)


def test_a_pulse_that_the_default_values_do_not_reach_is_found_by_the_accuracy_check(desk):
    equations = "s: {storage: 1, diffusion: 1, source: a}, " + SHEET % "exp(-((s - 50 - x) / 0.01)^2)"
    desk.problem(
        f"parameters: {{a: 'normal(0.1, 1)'}}\nmodel: {pde('{x: [0, 1], cells: 4}', equations)}\n"
        "observations: {g: {file: data.csv, columns: {value: v}, at: {x: 0.5, t: 100}, "
        "predict: s + 1000 * u, noise: normal(1)}}",
        "v\n100\n",
    )
    desk.run()
    assert "model.time.rtol = " in desk.findings()


def test_a_region_outside_the_domain_is_named(desk):
    domain = "{x: [0, 1], cells: 4, regions: {clay: x > 30}}"
    derive(desk, pde(domain, "u: {diffusion: a + clay, boundary: {all: {value: 0}}}"), v=("u", "x: 0.5"))
    assert "'clay' holds no part" in desk.call("check", "problem.yaml").stderr


@pytest.mark.parametrize(
    ("content", "after"), [("u * (1 + (t > 1))", 0.5), ("u - (t > 0)", 2), ("u^3 - 7 * (t >= 1)", 2)]
)
@pytest.mark.parametrize("other", ["", ", w: {lumped: true, storage: 1, source: mean(u)}"])
def test_a_content_is_kept_when_its_formula_jumps(desk, content, after, other):
    model = pde("{x: [0, 1], cells: 4}", f"u: {{content: '{content}', diffusion: 1, initial: 1}}{other}")
    assert derive(desk, model, late=("u", "x: 0.5, t: 2"))["late"] == pytest.approx(after, rel=1e-6)


@pytest.mark.parametrize(("start", "rise"), [(1e6, 2), (1.7e9, 2), (1.7e9, 3600), (1, 1e-9)])
def test_a_ramp_from_rest_is_followed_whatever_the_rounding_of_the_time(desk, start, rise):
    ramp = f"min(1, (t - {start}) / {rise})"
    equation = f"u: {{storage: 1, diffusion: 1, boundary: {{x_min: {{value: '{ramp}'}}}}}}"
    model = pde("{x: [0, 1], cells: 40}", equation, f"start: {start}")
    rates = (np.pi * (np.arange(50) + 0.5)) ** 2
    lack = np.sum(2 / rates**2 / rise * -np.expm1(-rates * rise) * np.exp(-rates * 0.5))
    found = derive(desk, model, late=("mean(u)", f"t: {start + rise + 0.5}"))["late"]
    assert found == pytest.approx(1 - lack, abs=2e-4)


@pytest.mark.parametrize(("width", "is_named"), [(0.001, True), (0.2, False)])
def test_a_narrow_source_that_follows_a_lumped_state_is_named(desk, width, is_named):
    equations = (
        f"u: {{diffusion: 1, source: 'exp(-((x - s) / {width})^2)', boundary: {{all: {{value: 0}}}}}}, "
        "s: {lumped: true, storage: 1, initial: 0.511 * a}"
    )
    derive(desk, pde("{x: [0, 1], cells: 20}", equations), v=("u", "x: 0.5, t: 1"))
    assert ("falls between the nodes" in desk.call("check", "problem.yaml").stderr) == is_named
