"""Natural frequencies and mode shapes, against closed forms."""

import numpy as np
import pytest
from deriving import derive, pde, refusal
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros, spherical_jn
from support import MPIEXEC, rows

LINE = "{x: [0, 2], cells: 8, order: 6}"
HELD = "boundary: {all: {value: 0}}"
STRING = f"u: {{inertia: 3, diffusion: 12 * a, {HELD}}}"  # its n-th frequency is n sqrt(a) / 2
TWO_RANKS = (*MPIEXEC, "-n", "2")


def frequencies(desk, model, count, **options):
    found = derive(desk, model, **options, **{f"f{n}": f"natural_frequency({n + 1})" for n in range(count)})
    return np.array(list(found.values()))


def observe(desk, model, predict, data, columns="n: n", parameters="a: 'lognormal(0, 0.3)'", more=""):
    desk.problem(
        f"parameters: {{{parameters}}}\nmodel: {model}\n{more}\nobservations:\n"
        f"  rows: {{file: data.csv, columns: {{{columns}, value: v}}, predict: '{predict}',"
        " noise: normal(0.01)}\n",
        data,
    )


def predictions(desk, *words):
    return np.array(desk.solve(*words)["predictions"]["rows"])


@pytest.mark.sanitized
@pytest.mark.parametrize("before", [(), TWO_RANKS])
def test_a_strings_modes_are_sines_of_unit_modal_mass(desk, before):
    found = derive(
        desk,
        pde(LINE, STRING),
        before=before,
        f="natural_frequency(3)",
        shape=("mode_shape(u, 2)", "x: 0.3"),
        elsewhere="value_at(mode_shape(u, 3), 1.7 * a)",
    )
    sines = np.sin(np.pi / 2 * np.array([2 * 0.3, 3 * 1.7])) / np.sqrt(3)
    assert list(found.values()) == pytest.approx([1.5, *sines], rel=1e-6)


def test_shapes_are_orthonormal_under_a_varying_inertia(desk):
    roots, weights = np.polynomial.legendre.leggauss(5)
    x = (np.arange(4)[:, None] + (roots + 1) / 2).ravel() / 4
    data = "n,x,v\n" + "".join(f"{n},{place},0\n" for n in range(1, 6) for place in x)
    model = pde("{x: [0, 1], cells: 4, order: 3}", "u: {inertia: 1 + x, diffusion: a}")
    observe(desk, model, "mode_shape(u, n)", data, "n: n, x: x")
    shapes = predictions(desk).reshape(5, -1)
    assert shapes * np.tile(weights / 8, 4) * (1 + x) @ shapes.T == pytest.approx(np.eye(5), abs=1e-9)


def test_a_square_membrane_keeps_its_coinciding_modes_and_warns_of_their_shapes(desk):
    model = pde("{x: [0, 1], y: [0, 1], cells: 3, order: 6}", f"u: {{inertia: 1, diffusion: a, {HELD}}}")
    assert frequencies(desk, model, 8) == pytest.approx(np.sqrt([2, 5, 5, 8, 10, 10, 13, 13]) / 2, rel=1e-6)
    assert "mode 2 has the same frequency" in refusal(desk, model, "mode_shape(u, 2)", "x: 0.2, y: 0.3", 0)
    assert "warning: mode" not in refusal(desk, model, "mode_shape(u, 4)", "x: 0.2, y: 0.3", 0)


def test_a_repeated_frequency_that_the_mesh_splits_still_gets_its_warning(desk):
    model = pde("{x: [0, 1], y: [0, 1], cells: [6, 7], order: 2}", STRING)
    assert "mode 2 has the same frequency" in refusal(desk, model, "mode_shape(u, 2)", "x: 0.2, y: 0.3", 0)


def test_a_drums_modal_mass_counts_the_full_turn(desk):
    model = pde(
        "{x: [0, 1], cells: 6, order: 5, geometry: cylindrical}",
        "u: {inertia: 1, diffusion: a, boundary: {x_max: {value: 0}}}",
    )
    found, k = (
        derive(desk, model, f="natural_frequency(2)", s=("abs(mode_shape(u, 2))", "x: 0.2")),
        jn_zeros(0, 2)[1],
    )
    assert [found["f"], found["s"]] == pytest.approx(
        [k / 2 / np.pi, j0(0.2 * k) / abs(j1(k)) / np.pi**0.5], rel=1e-5
    )


def test_linear_elements_with_a_spring_and_a_foundation(desk):
    equation = "u: {inertia: 1, diffusion: a, source: -4 * u, boundary: {x_max: {flux: 1 - 2 * u}}}"
    k = brentq(lambda k: k * np.tan(k) - 2, 0, 1.5)
    found = frequencies(desk, pde("{x: [0, 1], cells: 200}", equation), 1)
    assert found == pytest.approx([np.sqrt(k**2 + 4) / 2 / np.pi], rel=1e-5)


def test_a_state_of_lower_order_and_one_without_inertia(desk):
    equations = (
        f"u: {{inertia: 1, diffusion: a, source: 3 * w, order: 4, {HELD}}},"
        f"w: {{diffusion: 1, source: (1 + 2 * a) * u, order: 3, {HELD}}}"
    )
    squares = (np.pi * np.arange(1, 3)) ** 2
    found = frequencies(desk, pde("{x: [0, 1], cells: 12}", equations), 2)
    assert found == pytest.approx(np.sqrt(squares - 9 / squares) / 2 / np.pi, rel=1e-7)


def test_a_cantilever_bends_at_eulers_frequencies(desk):
    material = "elastic: {young: 12 * a, poisson: 0, plane: stress}, inertia: 1"
    beam = f"u: {{{material}, boundary: {{x_min: {{value: [0, 0]}}}}}}"
    found = frequencies(desk, pde("{x: [0, 1], y: [0, 0.005], cells: [12, 1], order: 4}", beam), 3)
    # Shear and rotary inertia lower the third by 0.03%.
    assert found == pytest.approx(np.array([1.875104, 4.694091, 7.854757]) ** 2 * 0.005 / 2 / np.pi, rel=5e-4)


def test_a_free_sphere_has_lambs_modes(desk):
    model = pde(
        "{x: [0, 1], cells: 4, order: 6, geometry: spherical}",
        "u: {elastic: {shear: a, poisson: 0.25}, inertia: 1}",
    )
    k = brentq(lambda k: 3 * k * spherical_jn(0, k) - 4 * spherical_jn(1, k), 1, 3.1)
    assert frequencies(desk, model, 1) == pytest.approx([k * np.sqrt(3) / 2 / np.pi], rel=1e-8)


def test_a_free_cube_has_lames_modes_and_no_rigid_ones(desk):
    cube = "{x: [0, 1], y: [0, 1], z: [0, 1], cells: 1, order: 5}"
    found = frequencies(desk, pde(cube, "u: {elastic: {shear: a, poisson: 0.3}, inertia: 1}"), 16)
    assert found[0] > 0.4 and np.isclose(found, 0.5**0.5, rtol=1e-4).sum() == 3


def test_a_problem_may_read_states_and_undamped_modes(desk):
    equation = f"u: {{inertia: 1, storage: 0.4, diffusion: 4 * a, initial: sin(pi * x / 2), {HELD}}}"
    found = derive(
        desk, pde(LINE, equation, "rtol: 1e-8"), f="natural_frequency(1)", late=("u", "x: 1, t: 0.8")
    )
    w = np.sqrt(np.pi**2 - 0.04)
    late = np.exp(-0.16) * (np.cos(0.8 * w) + 0.2 / w * np.sin(0.8 * w))
    assert [found["f"], found["late"]] == pytest.approx([0.5, late], rel=1e-6)
    assert "and its natural modes, up to mode 1" in desk.call("check", "problem.yaml").stdout
    assert "needs 't'" in refusal(desk, pde(LINE, equation), "u * natural_frequency(1)")


def test_one_experiment_may_read_modes_and_another_states(desk):
    equation = f"u: {{inertia: 1, diffusion: a * c^2, initial: sin(pi * x / 2), {HELD}}}"
    more = "experiments: {tapped: {c: 4}, plucked: {c: 2}}"
    observe(
        desk,
        pde(LINE, equation),
        "natural_frequency(n)",
        "e,n,v\ntapped,2,2\n",
        "n: n, experiment: e",
        more=more,
    )
    late = "derived: {late: {predict: u, at: {x: 1, t: 1, experiment: plucked}}}"
    desk.write("problem.yaml", desk.read("problem.yaml") + late)
    assert predictions(desk) == pytest.approx([2]) and desk.solve()["derived"]["late"] == pytest.approx(
        -1, abs=1e-3
    )
    assert "up to mode 2" in desk.call("check", "problem.yaml").stdout


def test_a_length_is_found_from_frequencies_and_shapes(desk):
    n = np.arange(1, 5)
    values = n / 2.2 + np.sqrt(2 / 3 / 2.2) * np.sin(n * np.pi * 0.4 / 2.2)
    data = "n,x,v\n" + "".join(f"{k},0.4,{v}\n" for k, v in zip(n, values, strict=True))
    model = pde("{x: [0, L], cells: 4, order: 5}", f"u: {{inertia: 3, diffusion: 12, {HELD}}}")
    observe(
        desk, model, "natural_frequency(n) + mode_shape(u, n)", data, "n: n, x: x", "L: 'lognormal(0.7, 0.1)'"
    )
    described = desk.call("check", "problem.yaml").stdout
    assert "natural modes of a linear PDE" in described and "rtol" not in described
    assert "This run can be trusted." in desk.run().stdout
    length = desk.summary()["L"]
    assert length["mean"] == pytest.approx(2.2, abs=0.3 * length["sd"])
    assert desk.record()["mesh_error"]["largest"] < 0.1  # a shape of the other sign would give 50


def test_a_field_of_stiffness(desk):
    field = "k: {field: cells, shape: [2], prior: 'lognormal(log(4), 1)'}"
    found = frequencies(desk, pde(LINE, f"u: {{inertia: 1, diffusion: k, {HELD}}}"), 2, parameters=field)
    assert found == pytest.approx([0.5, 1])


@pytest.mark.parametrize(
    ("equations", "predict", "message"),
    [
        ("u: {diffusion: a, storage: 1}", "natural_frequency(1)", "needs an equation with `inertia`"),
        ("u: {inertia: 1, diffusion: 1 + u^2}", "natural_frequency(1)", "nonlinear"),
        ("u: {inertia: 1, diffusion: 1 + t}", "natural_frequency(1)", "constant in time"),
        ("u: {inertia: 1 + t, diffusion: 1}", "natural_frequency(1)", "constant in time"),
        ("u: {inertia: 1, diffusion: 1, source: -t * u}", "natural_frequency(1)", "constant in time"),
        ("u: {inertia: 1, diffusion: 1, velocity: 1e-3}", "natural_frequency(1)", "not symmetric"),
        (
            "u: {inertia: 1, diffusion: 1, source: w}, w: {lumped: true, source: mean(u) - w}",
            "natural_frequency(1)",
            "lumped states take part",
        ),
        (STRING + ", v: {fluid: {viscosity: 1}}", "natural_frequency(1)", "viscous fluid 'v'"),
        (STRING + ", w: {lumped: true, source: natural_frequency(1) - w}", "w", "only an observation"),
        (STRING, "natural_frequency(a)", "only constants and a row's variables"),
        (STRING, "integral(mode_shape(u, 1))", "cannot be used within integral"),
        (STRING, "mode_shape(1)", "write mode_shape(STATE, N)"),
        (STRING, "mode_shape(a, 1)", "the name of a state"),
    ],
)
def test_what_has_no_real_modes_is_refused(desk, equations, predict, message):
    said = refusal(desk, pde(LINE, equations), predict)
    assert "problem.yaml:" in said and message in said


@pytest.mark.parametrize(
    ("mode", "message"), [(0, "whole number"), (1.5, "whole number"), (6, "at most 5"), (5, "rigid-body")]
)
def test_a_mode_that_does_not_exist_names_its_row(desk, mode, message):
    model = pde("{x: [0, 1], cells: 4}", "u: {inertia: 1, diffusion: a}")
    observe(desk, model, "natural_frequency(n)", f"n,v\n1,1\n{mode},1\n2,1\n")
    said = desk.call("check", "problem.yaml", status=2).stderr
    assert "data.csv:3:" in said and message in said


def test_a_dashpot_leaves_its_end_free(desk):
    model = pde(
        LINE, "u: {inertia: 1, diffusion: a, boundary: {x_min: {value: sin(t)}, x_max: {damping: 1 + t}}}"
    )
    assert frequencies(desk, model, 2) == pytest.approx([1 / 8, 3 / 8])


def test_a_harmonic_model_is_refused(desk):
    model = pde(LINE, STRING).replace("type: pde", "type: pde, harmonic: true")
    assert "leave `harmonic` out" in refusal(desk, model, "natural_frequency(1)", "")


def test_buckling_is_a_failed_solve(desk):
    model = pde(LINE, f"u: {{inertia: 1, diffusion: a, source: 3 * u, {HELD}}}")
    assert "the stiffness is negative" in refusal(desk, model, "natural_frequency(2)", status=1)


def test_simulated_frequencies_scatter_about_the_true_ones(desk):
    observe(desk, pde(LINE, STRING), "natural_frequency(n)", "n,v\n1,0\n2,0\n3,0\n")
    desk.write("truth.csv", "name,value\na,4\n")
    desk.call("simulate", "problem.yaml", "--at", "truth.csv", "-o", "made")
    made = [float(row["v"]) for row in rows(desk.read("made/rows.csv"))]
    assert made == pytest.approx([1, 2, 3], abs=0.04)
