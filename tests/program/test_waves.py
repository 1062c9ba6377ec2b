"""Inertia, and the measures rate, peak, maximum and minimum, against closed forms."""

import numpy as np
import pytest
from deriving import derive, pde, refusal
from scipy import integrate, linalg, special
from support import MPIEXEC

TURN = 2 * np.pi
ROD = "{x: [0, 1], cells: %d}"
COOLING = "u: {storage: 1, diffusion: 1, initial: sin(pi * x), boundary: {all: {value: 0}}}"


def ode(equations, time=""):
    return f"{{type: ode, equations: {{{equations}}}, time: {{{time}}}}}"


def values(desk, model, *pairs, ranks=1):
    """Each pair is a formula and its `at`."""
    before = [*MPIEXEC, "-n", "2"] if ranks > 1 else ()
    named = {f"d{k}": pair for k, pair in enumerate(pairs)}
    return np.array(list(derive(desk, model, before=before, **named).values()))


def at_times(formula, times, place=""):
    return [(formula, f"{place}t: {t}") for t in times]


def test_an_oscillator_keeps_its_energy_and_phase_for_a_thousand_periods(desk):
    model = ode("u: {inertia: 2, source: -8 * pi^2 * u, initial: 0.6, initial_rate: 1.6 * pi}")
    times = 1000 + np.arange(7) / 7
    found = values(desk, model, *at_times("u", times), *at_times("u^2 + (rate(u) / 2 / pi)^2", times))
    assert found[:7] == pytest.approx(0.6 * np.cos(TURN * times) + 0.8 * np.sin(TURN * times), abs=1e-6)
    assert found[7:] == pytest.approx(1, abs=1e-6)


@pytest.mark.sanitized
@pytest.mark.parametrize("damping", [0.2, 2.5, 1e5])
@pytest.mark.parametrize("term", ["storage: %g, source: ", "source: -%g * rate(u) + "])
def test_a_damped_and_driven_oscillator(desk, damping, term):
    model = ode(f"u: {{inertia: 1, {term % damping}cos(1.3 * t) - u, initial: 1}}")
    times, roots = np.array([0, 0.4, 7, 31]), np.roots([1, damping, 1])
    driven = 1 / (1 - 1.3**2 + 1.3j * damping)
    free = np.linalg.solve([[1, 1], roots], [1 - driven.real, -(1.3j * driven).real])
    for order, formula in enumerate(["u", "rate(u)"]):
        wanted = driven * 1.3j**order * np.exp(1.3j * times)
        wanted += np.exp(np.outer(times, roots)) @ (free * roots**order)
        assert values(desk, model, *at_times(formula, times)) == pytest.approx(wanted.real, abs=1e-6)


def test_a_pendulum_has_the_period_of_the_elliptic_integral(desk):
    period = 4 * special.ellipk(np.sin(1.25) ** 2)
    pendulum = "u: {inertia: 1, source: -sin(u), initial: 2.5}"
    pairs = [*at_times("u", period * np.array([10, 10.25, 300.25])), ("peak(rate(u))", f"t: {period}")]
    errors = values(desk, ode(pendulum), *pairs) - [2.5, 0, 0, 2 * np.sin(1.25)]
    assert errors[[0, 1, 3]] == pytest.approx(0, abs=2.5e-6)
    # The period follows the energy, so the phase drifts in the end. The accuracy check sees that.
    assert abs(values(desk, ode(pendulum, f"rtol: {1e-6 / 30}"), pairs[2])[0]) < abs(errors[2]) / 10


def test_first_and_second_order_states_mix(desk):
    equations = (
        "u: {inertia: 1 + w^2, source: -u - w - 0.1 * rate(u) * abs(rate(u)), initial_rate: 1}, "
        "w: {rate: rate(u) - w}, q: {storage: 2, source: u^2}"
    )

    def rates(_, y):
        u, v, w = y[:3]
        return [v, (-u - w - 0.1 * v * abs(v)) / (1 + w**2), v - w, u**2 / 2, w]

    wanted = integrate.solve_ivp(rates, (0, 9), [0, 1, 0, 0, 0], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    found = values(desk, ode(equations), *[(f, "t: 9") for f in ("u", "rate(u)", "w", "q", "cumulative(w)")])
    assert found == pytest.approx(wanted, abs=2e-6)


def test_a_force_that_switches_with_the_state(desk):
    """Under a force of constant size, a swing from 1 takes 4 sqrt(2)."""
    model = ode("u: {inertia: 1, source: 'u > 0 ? -1 : 1', initial: 1}")
    late = 40 * np.sqrt(2) + 1
    assert values(desk, model, ("u", f"t: {late}"), ("rate(u)", f"t: {late}")) == pytest.approx(
        [0.5, -1], abs=5e-6
    )


def test_a_brief_switch_gives_its_impulse(desk):
    model = ode("w: {rate: 1}, u: {inertia: 1, source: (w > 40 && w < 40.0001) * 5e3}")
    assert values(desk, model, ("rate(u)", "t: 100")) == pytest.approx(0.5, rel=1e-5)


def test_dry_friction_that_sticks_is_named(desk):
    model = ode("u: {inertia: 1, source: -u - 0.3 * sign(rate(u)), initial: 1}", "max_steps: 3000")
    assert "rests on a switch" in refusal(desk, model, "u", "t: 20", status=1)


def test_an_event_keeps_the_rate_and_a_steady_start_is_at_rest(desk):
    equation = "u: {inertia: 1, storage: 0, source: (t < 0 ? 2 : 1) - u, initial: steady}"
    model = ode(
        equation.replace("(t < 0 ? 2 : 1) - u", "'(t < 0 ? 2 : 1) - u'"), "events: {at: 1, set: {u: 1}}"
    )
    found = values(desk, model, *at_times("u", [0, 0.5, 1, 3]))
    assert found == pytest.approx([2, 1 + np.cos(0.5), 1, 1 - np.sin(1) * np.sin(2)], abs=1e-6)


@pytest.mark.parametrize("rows", [12, 3000])
def test_an_oscillator_follows_a_table(desk, rows):
    """The longer table is solved by modes. Each kink adds the response to a ramp."""
    knots = np.linspace(0, 30, rows)
    force = np.r_[0, np.random.default_rng(1).normal(size=rows - 1)]
    desk.write("f.csv", "t,f\n" + "".join(f"{t:.17g},{f:.17g}\n" for t, f in zip(knots, force, strict=True)))
    desk.write(
        "problem.yaml",
        "parameters: {a: 'normal(1, 1)'}\ntables: {f: {file: f.csv, columns: {argument: t, value: f}}}\n"
        f"model: {ode('u: {inertia: 1, source: f(t) - u}')}\n"
        "derived: {u0: {predict: u, at: {t: 30}}, u1: {predict: rate(u), at: {t: 30}}}\n",
    )
    kinks, since = np.diff(np.r_[0, np.diff(force) / np.diff(knots)]), 30 - knots[:-1]
    wanted = [kinks @ (since - np.sin(since)), kinks @ (1 - np.cos(since))]
    assert list(desk.solve()["derived"].values()) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.sanitized
def test_rates_and_peaks_of_a_first_order_ode(desk):
    """w = t exp(-t) has its peak at t = 1, and the event takes it to 2."""
    model = ode("u: {rate: -u, initial: 1}, w: {rate: u - w}", "rtol: 1e-9, events: {at: 4, set: {w: 2}}")
    found = values(
        desk,
        model,
        *at_times("rate(rate(w))", [0, 3]),
        ("rate(rate(rate(u^2 * t)))", "t: 1"),
        ("rate(cumulative(w))", "t: 2"),
        *at_times("peak(w)", [0, 0.5, 3, 4]),
        ("peak(-rate(w))", "t: 3"),
        ("peak(-abs(u - 0.5))", "t: 3"),
        ("peak(sin(5 * t) + cumulative(0 * u))", "t: 3"),
    )
    e = np.e
    wanted = [-2, e**-3, 4 * e**-2, 2 * e**-2, 0, 0.5 * e**-0.5, 1 / e, 2, e**-2, 0, 1]
    assert found == pytest.approx(wanted, abs=5e-8)


@pytest.mark.sanitized
@pytest.mark.parametrize("ranks", [1, 2])
def test_rates_of_a_cooling_rod(desk, ranks):
    """The sine is a mode of the discrete equations too, so only the time steps err."""
    decay = (40 * np.sin(np.pi / 40)) ** 2
    times = np.array([0, 0.03, 0.2])
    formulas = ["u", "integral(u)", "inflow(u, x_min)", "gradient(u, x)", "maximum(u)"]
    pairs = [
        pair
        for form in ("%s", "rate(%s)", "rate(rate(%s))")
        for formula in formulas
        for pair in at_times(form % formula, times, "x: 0.3, ")
    ]
    found = values(desk, pde(ROD % 20, COOLING, "rtol: 1e-7"), *pairs, ranks=ranks).reshape(3, 5, 3)
    assert found[0] / found[0, :, :1] == pytest.approx(np.tile(np.exp(-decay * times), (5, 1)), rel=1e-6)
    assert found[1] == pytest.approx(-decay * found[0], rel=1e-6)
    assert found[2] == pytest.approx(decay**2 * found[0], rel=1e-4)


@pytest.mark.sanitized
@pytest.mark.parametrize("ranks", [1, 2])
def test_measures_over_space_read_rates(desk, ranks):
    """Each rate is the same multiple of its state."""
    decay = (40 * np.sin(np.pi / 40)) ** 2
    forms = ["integral(x * U^2) + mean(u)", "maximum(abs(U))", "value_at(U, x / 2)", "rate(mean(U^2))"]
    forms.append("integral(G^2)")
    measured = [f.replace("U", "rate(u)").replace("G", "rate(gradient(u, x))") for f in forms]
    known = [f.replace("U", f"(-{decay} * u)").replace("G", f"({decay} * gradient(u, x))") for f in forms]
    pairs = [pair for f in measured + known for pair in at_times(f, [0, 0.1], "x: 0.3, ")]
    found = values(desk, pde(ROD % 20, COOLING, "rtol: 1e-8"), *pairs, ranks=ranks).reshape(2, -1)
    assert found[0] == pytest.approx(found[1], rel=1e-5)


@pytest.mark.parametrize("stored", ["storage: 2 * u", "content: u^2"])
def test_rates_beside_a_lumped_state_and_one_without_storage(desk, stored):
    """u = sqrt(1 + t), until the source stops at t = 3."""
    equations = (
        f"u: {{{stored}, diffusion: 1, source: t < 3, initial: 1}}, v: {{source: u^3 - v}}, "
        "w: {lumped: true, storage: 1, source: mean(v)}"
    )
    formulas = [
        "rate(u)",
        "rate(v)",
        "rate(w)",
        "rate(u * t * x)",
        "rate(cumulative(u))",
        "peak(u * rate(v))",
    ]
    pairs = [(f, f"x: 0.5, t: {t}") for t in (0, 1.25, 3) for f in formulas]
    wanted = [0.5, 1.5, 1, 0.5, 1, 1.5, 1 / 3, 2.25, 3.375, 0.75 + 1.25 / 6, 1.5, 3.375, 0, 0, 8, 1, 2, 6]
    assert values(desk, pde(ROD % 4, equations, "rtol: 1e-7"), *pairs) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_peak_between_steps_and_data(desk, ranks):
    """w = t exp(-t) cos(pi x), on a mesh whose decay rate is made exactly 1."""
    diffusion = 1 / (20 * np.sin(np.pi / 20)) ** 2
    equations = (
        f"u: {{storage: 1, diffusion: {diffusion}, initial: cos(pi * x)}}, w: {{storage: 1, source: u - w}}"
    )
    found = values(
        desk,
        pde(ROD % 10, equations, "rtol: 1e-8"),
        *at_times("peak(w)", [0.5, 5], "x: 0.2, "),
        ("peak(w)", "x: 0.8, t: 5"),
        ("peak(-minimum(w))", "t: 4"),
        ranks=ranks,
    )
    share = np.cos(0.2 * np.pi)
    assert found == pytest.approx([share * 0.5 / np.e**0.5, share / np.e, 0, 1 / np.e], abs=1e-6)


@pytest.mark.sanitized
@pytest.mark.parametrize("ranks", [1, 2])
def test_extremes_of_a_linear_state_are_exact(desk, ranks):
    domain = "{x: [0, 2], y: [0, 1], cells: 4, regions: {left: x < 0.5}}"
    model = pde(domain, "u: {diffusion: 3, boundary: {all: {value: 1 + 2 * x - y}}}")
    formulas = {
        "maximum(u)": 5,
        "minimum(u)": 0,
        "maximum(u, left)": 2,
        "minimum(u, x_max)": 4,
        "maximum(u, y_max)": 4,
        "maximum(gradient(u, x) * y)": 2,
        "minimum(u - mean(u))": -2.5,
        "maximum(-(x - 1)^2 - (y - 0.5)^2, all)": -0.25,
    }
    found = values(desk, model, *[(f, "") for f in formulas], ranks=ranks)
    assert found == pytest.approx(list(formulas.values()), abs=1e-8)


def test_a_lumped_state_may_follow_a_maximum(desk):
    model = pde(ROD % 20, COOLING + ", w: {lumped: true, storage: 1, source: maximum(u)}", "rtol: 1e-8")
    decay = (40 * np.sin(np.pi / 40)) ** 2
    assert values(desk, model, ("w", "t: 0.2")) == pytest.approx(-np.expm1(-0.2 * decay) / decay, rel=1e-6)


def test_a_parameter_may_be_called_rate_or_peak(desk):
    model = ode("u: {rate: -rate * u, initial: peak}")
    parameters = "rate: 'normal(2, 1)', peak: 'normal(3, 1)'"
    found = derive(desk, model, parameters=parameters, d=("rate(u) / rate + peak(u) * peak", "t: 0"))
    assert found["d"] == pytest.approx(6)


@pytest.mark.parametrize(
    ("model", "predict", "reason"),
    [
        (ode("u: {inertia: 1, rate: -u}"), "u", "write either `rate`"),
        (ode("u: {rate: -u, source: 1}"), "u", "write either `rate`"),
        (ode("u: {rate: -u, initial_rate: 1}"), "u", "goes only with `inertia`"),
        (ode("u: {inertia: -1}"), "u", "must be above 0"),
        (ode("u: {rate: rate(u)}"), "u", "only of states with `inertia`"),
        (ode("u: {rate: peak(u)}"), "u", "cannot use peak"),
        (ode("u: {rate: 1}"), "rate(peak(u))", "peak cannot be used within rate"),
        (ode("u: {rate: 1}"), "maximum(u)", "needs a model of type pde"),
        (pde(ROD % 4, "u: {source: 1 - u}"), "rate(u)", "the model is steady"),
        (pde(ROD % 4, COOLING), "integral(u * rate(u))", "no state may stand outside it"),
        (pde(ROD % 4, COOLING), "maximum(rate(rate(u)))", "only a state or its gradient"),
        (pde(ROD % 4, "u: {inertia: 1, source: -rate(u)}"), "u", "only in an observation"),
        (pde(ROD % 4, COOLING), "integral(peak(u))", "but around it"),
        (pde(ROD % 4, COOLING), "rate(rate(rate(rate(u))))", "only 3 deep"),
        (pde(ROD % 4, COOLING), "maximum(u, 2 * u)", "maximum(F)"),
        (pde(ROD % 4, COOLING + ", w: {lumped: true, source: w - rate(mean(u))}"), "w", "cannot use rate"),
    ],
)
def test_what_has_no_meaning_is_refused(desk, model, predict, reason):
    assert reason in refusal(desk, model, predict, "t: 1")


def test_a_latent_heat_is_kept_where_a_rate_is_measured(desk):
    """The sweeps must pass the content's kinks. 100 enter, of which 30 are latent."""
    equation = (
        "u: {content: 'u + 30 * min(max((u - 50 - x) / 0.1, 0), 1)', diffusion: 10, initial: 20, "
        "boundary: {x_min: {flux: t < 100}}}"
    )
    found = values(desk, pde(ROD % 5, equation), ("u", "x: 1, t: 110"), ("rate(u)", "x: 1, t: 90"))
    assert found == pytest.approx([90, 1], rel=2e-4)


@pytest.mark.parametrize("other", ["", ", w: {lumped: true, storage: 1, source: mean(u)}"])
def test_a_content_is_kept_through_a_jump_where_a_rate_is_measured(desk, other):
    model = pde(ROD % 4, f"u: {{content: u * (1 + (t > 1)), source: 1, initial: 1}}{other}")
    found = values(desk, model, ("u", "x: 0.5, t: 2"), *at_times("rate(u)", [0.5, 1, 2], "x: 0.5, "))
    assert found == pytest.approx([1.5, 1, 0.5, 0.5], rel=1e-6)


def pulse(s):
    return np.exp(-((s / 0.08) ** 2))


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
def test_dalemberts_wave_comes_back_with_its_energy(desk, ranks):
    """A pulse that runs to the right at a speed of 2, between a fixed end and a free one."""
    shape = "exp(-((x - 0.5) / 0.08)^2)"
    equation = (
        f"u: {{inertia: 0.5, diffusion: 2, initial: '{shape}', "
        f"initial_rate: '4 * (x - 0.5) / 0.08^2 * {shape}', "
        "boundary: {x_min: {value: 0}}}"
    )
    times = np.array([0, 0.04, 0.42, 0.98, 10.03])
    found = values(
        desk,
        pde("{x: [0, 1], cells: 16, order: 8}", equation),
        *at_times("u", times, "x: 0.6, "),
        *at_times("integral(0.5 * rate(u)^2) + integral(2 * gradient(u, x)^2)", times),
        ("peak(u)", "x: 1, t: 0.5"),
        ranks=ranks,
    )
    images = [
        (-1) ** k * (pulse(0.1 - 2 * times + 2 * k) + pulse(0.9 - 2 * times + 2 * k)) for k in range(12)
    ]
    assert found[:5] == pytest.approx(sum(images), abs=2e-5)
    assert found[5:10] == pytest.approx(4 * np.sqrt(np.pi / 2) / 0.08, rel=1e-5)
    assert found[10] == pytest.approx(2, rel=1e-5)


@pytest.mark.parametrize(("cells", "error"), [("cells: 16, order: 8", 1e-4), ("cells: 800", 3e-3)])
def test_the_echo_from_a_layer(desk, cells, error):
    """The impedance triples at x = 0.5, so -1/2 of a pulse comes back, and 1/2 goes on."""
    equation = (
        "u: {inertia: 'x < 0.5 ? 1 : 3', diffusion: 'x < 0.5 ? 1 : 3', "
        "boundary: {x_min: {value: 'exp(-((t - 0.4) / 0.08)^2)'}}}"
    )
    times = np.array([0.6, 1.12, 1.15, 1.2])
    found = values(
        desk,
        pde(f"{{x: [0, 1], {cells}}}", equation),
        *at_times("u", times, "x: 0.25, "),
        *at_times("u", times, "x: 0.75, "),
        ("inflow(u, x_min)", "t: 0.36"),
        ("rate(rate(u))", "x: 0.25, t: 0.65"),
    )
    near, far = pulse(times - 0.65) - pulse(times - 1.15) / 2, pulse(times - 1.15) / 2
    assert found[:8] == pytest.approx([*near, *far], abs=error)
    assert found[8:] == pytest.approx([12.5 * pulse(0.04), -2 / 0.08**2], rel=3 * error)


@pytest.mark.sanitized
@pytest.mark.parametrize("ranks", [1, 2])
def test_states_with_inertia_with_storage_and_with_neither(desk, ranks):
    """Each state is one mode, and the lumped one too is linear, so the amplitudes obey y' = A y."""
    ends = "boundary: {all: {value: 0}}"
    equations = (
        f"u: {{inertia: 1, storage: 0.1, diffusion: 1, source: p + m * sin(pi * x), "
        f"initial_rate: sin(pi * x), {ends}}}, "
        f"h: {{storage: 2, diffusion: 0.1, source: -u, initial: sin(pi * x), {ends}}}, "
        f"p: {{diffusion: 1 / pi^2, source: 3 * h, {ends}}}, "
        "m: {lumped: true, storage: 1, source: 'value_at(u, 0.5) - m'}"
    )
    model = pde("{x: [0, 1], cells: 3, order: 7}", equations, "events: {at: 2, set: {h: 2 * h, u: -u}}")
    matrix = np.array(
        [[0, 1, 0, 0], [-(np.pi**2), -0.1, 3, 1], [-0.5, 0, -0.05 * np.pi**2, 0], [1, 0, 0, -1]]
    )
    after = [-1, 1, 2, 1] * (linalg.expm(2 * matrix) @ [0, 1, 1, 0])
    wanted = [[u, v, h, m, 3 * h] for u, v, h, m in ([0, 1, 1, 0], after, linalg.expm(3 * matrix) @ after)]
    pairs = [(f, f"x: 0.5, t: {t}") for t in (0, 2, 5) for f in ("u", "rate(u)", "h", "m", "p")]
    assert values(desk, model, *pairs, ranks=ranks) == pytest.approx(np.ravel(wanted), abs=1e-5)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("end", ["max(0, t - 0.2)", "w"])
def test_an_end_that_starts_to_move_at_once(desk, order, end):
    """The end moves at a speed of 1 from t = 0.2 on, and the kink that it sends out is spread over cells."""
    equations = (
        f"u: {{inertia: 1, diffusion: 1, boundary: {{x_min: {{value: '{end}'}}}}}}, "
        "w: {lumped: true, storage: 1, source: t > 0.2}"
    )
    model = pde(f"{{x: [0, 1], cells: {100 // order}, order: {order}}}", equations)
    found = values(desk, model, ("u", "x: 0.3, t: 0.9"), ("cumulative(inflow(u, x_min))", "t: 0.9"))
    assert found == pytest.approx([0.4, 0.7], abs=0.01)


def test_a_wave_from_rest_on_a_late_clock(desk):
    """At 1.7e9 the time moves in steps of 2e-7, and so does the end."""
    equation = "u: {inertia: 1, diffusion: 1, boundary: {x_min: {value: sin(3 * (t - 1.7e9))^4}}}"
    model = pde("{x: [0, 1], cells: 16, order: 6}", equation, "start: 1.7e9")
    assert values(desk, model, ("u", "x: 0.3, t: 1700000000.8")) == pytest.approx(np.sin(1.5) ** 4, abs=1e-5)


def test_a_sine_gordon_kink_keeps_its_shape(desk):
    shape = "4 * atan(exp((x - 0.6 * t) / 0.8))"
    equation = (
        f"u: {{inertia: 1, diffusion: 1, source: -sin(u), initial: '{shape}', "
        f"initial_rate: -1.5 / cosh(x / 0.8), "
        f"boundary: {{all: {{value: '{shape}'}}}}}}"
    )
    found = values(
        desk, pde("{x: [-4, 12], cells: 16, order: 6}", equation), *at_times("u", [9, 10, 12], "x: 6, ")
    )
    assert found == pytest.approx(4 * np.arctan(np.exp((6 - 0.6 * np.array([9, 10, 12])) / 0.8)), abs=1e-4)


def test_rates_of_the_taylor_green_vortex(desk):
    """A pressure has no equation of its own, and at the start none of the steps has given it."""
    domain = "{x: [0, 2 * pi], y: [0, 2 * pi], cells: 4, order: 6, periodic: [x, y]}"
    equation = (
        "u: {fluid: {viscosity: 0.1, density: 1}, storage: 1, initial: [sin(x) * cos(y), -cos(x) * sin(y)]}"
    )
    times = np.array([0, 0.005, 1])
    formulas = ["u_x", "rate(u_x)", "u_p", "rate(u_p)"]
    pairs = [pair for f in formulas for pair in at_times(f, times, "x: 1, y: 0.4, ")]
    speed = np.sin(1) * np.cos(0.4) * np.exp(-0.2 * times)
    pressure = (np.cos(2) + np.cos(0.8)) / 4 * np.exp(-0.4 * times)
    wanted = [*speed, *(-0.2 * speed), *pressure, *(-0.4 * pressure)]
    assert values(desk, pde(domain, equation), *pairs) == pytest.approx(wanted, abs=1e-3)


def test_a_shear_wave_and_a_pressure_wave_in_a_solid(desk):
    """With a shear modulus of 1 and Poisson's ratio at 1/3, their speeds are 1 and 2."""
    equation = (
        "u: {elastic: {shear: 1, poisson: 1 / 3, plane: strain}, inertia: 1, initial: [sin(pi * x), 0], "
        "initial_rate: [0, pi * sin(pi * x)], boundary: {x_min: {value: [0, 0]}, x_max: {value: [0, 0]}}}"
    )
    model = pde("{x: [0, 1], y: [0, 1], cells: [2, 3], order: 6, periodic: [y]}", equation)
    found = values(desk, model, *[(f, "x: 0.5, y: 0.2, t: 3.3") for f in ("u_x", "u_y", "rate(u_y)")])
    phase = 3.3 * np.pi
    assert found == pytest.approx([np.cos(2 * phase), np.sin(phase), np.pi * np.cos(phase)], abs=3e-5)
