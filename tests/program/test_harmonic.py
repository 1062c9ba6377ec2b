"""Harmonic models, against closed forms."""

import numpy as np
import pytest
from support import assert_gaussian, linear_posterior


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
