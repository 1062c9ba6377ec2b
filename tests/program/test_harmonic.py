"""Harmonic models, against closed forms."""

import numpy as np
import pytest
from scipy.special import kv
from support import MPIEXEC, assert_gaussian, linear_posterior


def pose(desk, model, predict, frequencies, at="", more=""):
    """Groups `re` and `im` read the two parts of `predict`. The parameter k is 2."""
    groups = "".join(
        f"  {name}: {{file: data.csv, columns: {{frequency: f, value: v}}, at: {{{at}}},"
        f" predict: '{part}({predict})', noise: normal(1)}}\n"
        for name, part in (("re", "real"), ("im", "imag"))
    )
    desk.problem(
        f"parameters: {{k: 'normal(2, 0.1)'}}\nmodel: {{harmonic: true, {model}}}\n"
        f"observations:\n{groups}{more}",
        "f,v\n" + "".join(f"{f},0\n" for f in frequencies),
    )
    return 2j * np.pi * np.array(frequencies)


def response(desk, **options):
    found = desk.solve(**options)["predictions"]
    return np.array(found["re"]) + 1j * np.array(found["im"])


OSCILLATOR = "type: ode, equations: {u: {rate: v}, v: {rate: -k * u - 0.1 * v + exp(i * frequency)}}"


def test_a_driven_oscillator(desk):
    s = pose(desk, OSCILLATOR, "u", [3, 0, 0.225, 3, 1e4])
    assert response(desk) == pytest.approx(np.exp(s / 2 / np.pi) / (s**2 + 0.1 * s + 2), rel=1e-11, abs=0)
    assert "at 4 frequencies" in desk.call("check", "problem.yaml").stdout


def test_inertia_storage_and_rates_are_powers_of_i_w(desk):
    model = "type: ode, equations: {u: {inertia: 3, storage: 0.1, source: 1 - k * u - 0.2 * rate(u)}}"
    s = pose(desk, model, "rate(rate(u))", [0.01, 0.13, 5])
    assert response(desk) == pytest.approx(s**2 / (3 * s**2 + 0.3 * s + 2), rel=1e-12)


def test_the_posterior_of_an_amplitude_is_gaussian(desk):
    s = pose(desk, "type: ode, equations: {u: {rate: 10 * k - u}}", "u", [0.05, 0.2, 0.5])
    desk.write("problem.yaml", desk.read("problem.yaml").replace("normal(2, 0.1)", "normal(0, 3)"))
    gains = 10 / (1 + s)
    mean, covariance = linear_posterior(np.r_[gains.real, gains.imag][:, None], np.zeros(6), 1, 3)
    desk.run()
    assert_gaussian(desk.summary(), ["k"], mean, covariance)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("-k * u", "-k * u^2", "must be linear"),
        ("-k * u", "-k * real(u)", "takes a part of one"),
        ("rate: v", "rate: v, initial: 1", "takes no `initial`"),
        ("type: ode", "type: ode, time: {start: 1}", "takes no `time`"),
        ("real(u)", "u", "must be real"),
        ("real(u)", "real(cumulative(u))", "has no time"),
        ("frequency: f", "f: f", "needs 'frequency'"),
        ("harmonic: true", "harmonic: yes", "harmonic"),
    ],
)
def test_what_has_no_amplitude_is_refused(desk, old, new, words):
    pose(desk, OSCILLATOR, "u", [1])
    desk.write("problem.yaml", desk.read("problem.yaml").replace(old, new))
    said = desk.call("check", "problem.yaml", status=2).stderr
    assert "problem.yaml:" in said and words in said


def test_an_undamped_resonance_fails_and_names_its_frequency(desk):
    pose(desk, "type: ode, equations: {u: {rate: k}}", "u", [1, 0])
    assert "at the frequency 0," in desk.call("solve", "problem.yaml", status=1).stderr


def test_the_users_own_frequency_wins_in_formulas(desk):
    model = "type: ode, equations: {u: {rate: frequency - k * u}}"
    s = pose(desk, model, "u", [1, 2], more="constants: {frequency: 7}")
    assert response(desk) == pytest.approx(7 / (s + 2), rel=1e-12)
    assert "which may differ" in desk.call("check", "problem.yaml").stderr


def test_a_heat_wave_decays_and_lags_and_its_measures_are_amplitudes(desk):
    """u = cosh(q (1 - x)) / cosh(q) with q^2 = i w / k. The error of 400 cells is (q h)^2 / 12 times q x."""
    model = (
        "type: pde, domain: {x: [0, 1], cells: 400},"
        " equations: {u: {storage: 1, diffusion: k, boundary: {x_min: {value: 1}}}}"
    )
    forms = {
        "u": lambda q: np.cosh(0.7 * q),
        "gradient(u, x)": lambda q: -q * np.sinh(0.7 * q),
        "inflow(u, x_min)": lambda q: 2 * q * np.sinh(q),
        "rate(integral(u))": lambda q: 2 * q * np.sinh(q),
        "mean(i * u) + value_at(u, 1)": lambda q: 1j * np.sinh(q) / q + 1,
    }
    for predict, form in forms.items():
        q = np.sqrt(pose(desk, model, predict, [10, 0.1, 1], at="x: 0.3") / 2)
        assert response(desk) == pytest.approx(form(q) / np.cosh(q), rel=1e-4), predict


def test_oscillatory_pumping_from_a_well_with_storage(desk):
    """The head is A K0(q r). What is pumped fills the well, and the rest enters the aquifer."""
    model = (
        "type: pde, domain: {x: [0.1, 300], cells: 600, spacing: log, geometry: cylindrical}, equations: {"
        "h: {storage: 0.01, diffusion: k, boundary: {x_min: {value: w}, x_max: {value: 0}}},"
        "w: {lumped: true, storage: 0.5, source: '1 - inflow(h, x_min)'}}"
    )
    s = pose(desk, model, "h + w", [0.1, 1], at="x: 3")
    q = np.sqrt(s * 0.01 / 2)
    wanted = (kv(0, 3 * q) + kv(0, 0.1 * q)) / (0.5 * s * kv(0, 0.1 * q) + 0.4 * np.pi * q * kv(1, 0.1 * q))
    assert response(desk) == pytest.approx(wanted, rel=1e-4)


def test_a_warburg_impedance_over_eight_decades(desk):
    model = (
        "type: pde, domain: {x: {edges: [0, 1], cells: [60], ratio: [3000]}, order: 2},"
        " equations: {c: {storage: k, diffusion: 1, boundary: {x_min: {flux: 1}}}}"
    )
    q = np.sqrt(2 * pose(desk, model, "c", list(np.logspace(-4, 4, 9)), at="x: 0"))
    assert response(desk) == pytest.approx(1 / (q * np.tanh(q)), rel=1e-5)


def room(cells):
    return (
        f"type: pde, domain: {{x: [0, 1], y: [0, 1], cells: {cells}}}, equations: {{p: {{inertia: 1,"
        " storage: k, diffusion: 1, source: cos(3 * pi * x) * cos(4 * pi * y)}}"
    )


@pytest.mark.parametrize(("cells", "ranks"), [(40, 1), (40, 2), pytest.param(320, 1, marks=pytest.mark.long)])
def test_an_acoustic_resonance(desk, cells, ranks):
    """The mode resonates at w = 5 pi. The mesh moves w^2 by under (w h)^2 / 6, against a damping of 2 w."""
    s = pose(desk, room(cells), "p", [2, 2.5], at="x: 0, y: 0")
    found = response(desk, before=[*MPIEXEC, "-n", "2"] if ranks > 1 else [])
    assert found == pytest.approx(1 / (s**2 + 2 * s + 25 * np.pi**2), rel=(5 * np.pi) ** 3 / cells**2 / 12)


def line(equations, cells=8, order=6):
    return f"type: pde, domain: {{x: [0, 1], cells: {cells}, order: {order}}}, equations: {{{equations}}}"


@pytest.mark.parametrize(("cells", "order", "tolerance"), [(8, 6, 1e-8), (1000, 1, 2e-5)])
@pytest.mark.parametrize(("velocity", "v"), [("1", 1), ("1 - i", 1 - 1j)])
def test_a_complex_diffusion_and_velocity_mix_the_parts(desk, cells, order, tolerance, velocity, v):
    """u is a sum of exp(r x), with s + v r - D r^2 = 0, and has no slope at the outflow."""
    terms = f"content: u, diffusion: k + i, velocity: {velocity}"
    model = line(f"u: {{{terms}, boundary: {{x_min: {{value: i}}, x_max: outflow}}}}", cells, order)
    (s,) = pose(desk, model, "u + flux(u, x)", [3], at="x: 0.5")
    r = np.roots([-(2 + 1j), v, s])
    weights = np.linalg.solve([[1, 1], r * np.exp(r)], [1j, 0])
    wanted = weights @ (np.exp(r / 2) * (1 + v - (2 + 1j) * r))
    assert response(desk) == pytest.approx([wanted], rel=tolerance)


@pytest.mark.parametrize(
    "source", ["points: [{at: [0.5], rate: i}]", "source: 1e6 * i * (abs(x - 0.5) < 5e-7)"]
)
def test_a_source_narrower_than_a_cell_keeps_its_total(desk, source):
    model = line(f"u: {{storage: 1, diffusion: k, {source}}}", 501, 1)
    q = np.sqrt(pose(desk, model, "u", [2], at="x: 0") / 2)
    assert response(desk) == pytest.approx(1j / (4 * q * np.sinh(q / 2)), rel=1e-5)


@pytest.mark.parametrize(("cells", "order", "tolerance"), [(8, 6, 1e-7), (1000, 1, 2e-5)])
def test_a_wave_leaves_through_a_matched_damping(desk, cells, order, tolerance):
    model = "u: {inertia: 1, diffusion: k, boundary: {x_min: {value: 1}, x_max: {damping: sqrt(k)}}}"
    s = pose(desk, line(model, cells, order), "u", [0.3, 1.5], at="x: 0.7")
    assert response(desk) == pytest.approx(np.exp(-0.7 * s / np.sqrt(2)), rel=tolerance)


def test_a_free_bar_with_a_lossy_modulus(desk):
    """With Poisson's ratio 0 the motion is along x alone, as cos(q x) with q^2 = w^2 / E."""
    model = (
        "type: pde, domain: {x: [0, 1], y: [0, 0.2], cells: [4, 1], order: 6}, equations: {u: {inertia: 1,"
        " elastic: {young: k * (1 + 0.1 * i), poisson: 0, plane: stress}, boundary: {x_max: {pressure: -1}}}}"
    )
    young = 2 + 0.2j
    q = (
        pose(desk, model, "u_x + u_y + stress(u, x, x)", [0.01, 0.7], at="x: 0.3, y: 0.1")
        / 1j
        / np.sqrt(young)
    )
    wanted = (np.sin(0.3 * q) - np.cos(0.3 * q) / (young * q)) / np.sin(q)
    assert response(desk) == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("drive", ["source", "wall", "surface"])
def test_stokes_layers_in_a_channel(desk, drive):
    terms = {
        "source": "source: [1, 0], boundary: {y_min: {value: 0}, y_max: {value: 0}}",
        "wall": "boundary: {y_min: {value: [1, 0]}, y_max: {value: [1, 0]}}",
        "surface": "boundary: {y_min: {value: [1, 0]}, y_max: {value: [1, free]}}",
    }[drive]
    model = (
        "type: pde, domain: {x: [0, 1], y: [-1, 1], cells: [3, 8], periodic: [x], order: 5},"
        f" equations: {{u: {{fluid: {{viscosity: k}}, storage: 1, {terms}}}}}"
    )
    s = pose(desk, model, "u_x + u_y + u_p", [0.1, 3], at="x: 0.3, y: 0.6")
    layer = np.cosh(0.6 * np.sqrt(s / 2)) / np.cosh(np.sqrt(s / 2))
    assert response(desk) == pytest.approx((1 - layer) / s if drive == "source" else layer, rel=1e-6)


def test_experiments_and_a_frequency_that_follows_a_parameter(desk):
    more = (
        "experiments: {A: {D: 1}, B: {D: 4}}\n"
        "derived: {d: {predict: abs(u), at: {x: 1, frequency: k / 4, experiment: A}}}"
    )
    model = line("u: {storage: 1, diffusion: D, boundary: {x_min: {value: 1}}}")
    s = pose(desk, model, "u", [1, 2], at="x: 1, experiment: B", more=more)
    assert response(desk) == pytest.approx(1 / np.cosh(np.sqrt(s / 4)), rel=1e-9)
    assert desk.solve()["derived"]["d"] == pytest.approx(abs(1 / np.cosh(np.sqrt(1j * np.pi))), rel=1e-9)


@pytest.mark.parametrize(
    ("equations", "status", "words"),
    [
        ("u: {storage: 1, diffusion: 1 + abs(u)}", 2, "must be linear"),
        ("u: {storage: u, diffusion: 1}", 2, "depends on one"),
        ("u: {storage: 1, diffusion: 1, source: imag(u)}", 2, "takes a part"),
        ("u: {storage: 1, diffusion: 1, mean: 0}", 2, "takes no `mean`"),
        ("u: {storage: 1, diffusion: 1}, w: {lumped: true, source: integral(u^2) - w}", 2, "a measure in"),
        ("u: {fluid: {viscosity: 1, density: 1}}", 2, "convection"),
        ("u: {storage: 1 - k, diffusion: 1}", 1, "negative"),
        ("u: {storage: 1, diffusion: i - k}", 1, "negative"),
        ("u: {storage: 1, diffusion: 1, source: 1}", 1, "at the frequency 0,"),
        ("u: {storage: 1, diffusion: 1, source: cos(pi * x)}", 1, "at the frequency 0,"),
    ],
)
def test_a_pde_without_one_amplitude_is_refused(desk, equations, status, words):
    pose(desk, line(equations), "mean(abs(u))" if "fluid" in equations else "u", [1, 0], at="x: 0.5")
    assert words in desk.call("solve", "problem.yaml", status=status).stderr
