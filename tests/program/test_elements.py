"""Elements of higher order, curved cells, `flux` and diffusion tensors, against closed forms."""

import numpy as np
import pytest
from deriving import derive, pde, refusal
from meshing import lattice
from support import MPIEXEC

WAVE = {2: "sin(2 * x + y)", 3: "sin(2 * x + y - z)"}


def squared_error(desk, domain, dimension):
    """Of -div(D grad u) + u = f with a full tensor D, where u is a plane wave of wave vector k."""
    tensor = np.array([[2, 0.5, 0], [0.5, 1, 0.25], [0, 0.25, 1]])[:dimension, :dimension]
    k, exact = np.array([2, 1, -1])[:dimension], WAVE[dimension]
    equation = (
        f"u: {{diffusion: {tensor.tolist()}, source: {k @ tensor @ k + 1} * {exact} - u, "
        f"boundary: {{all: {{value: {exact}}}}}}}"
    )
    return derive(desk, pde(domain, equation), error=f"integral((u - {exact})^2)")["error"]


@pytest.mark.parametrize(
    ("kind", "order", "cells"),
    [
        ("triangles", 1, 8),
        ("triangles", 2, 8),
        ("mixed", 2, 8),
        ("quadrilaterals", 2, 8),
        ("quadrilaterals", 3, 8),
        ("quadrilaterals", 5, 6),
        ("tetrahedra", 1, 6),
        ("tetrahedra", 2, 4),
        ("hexahedra", 2, 4),
        ("hexahedra", 4, 2),
    ],
)
@pytest.mark.parametrize("curved", [False, True])
def test_a_manufactured_solution_converges_at_one_more_than_the_order(desk, kind, order, cells, curved):
    def bent(x, y, z=None):
        return (x + 0.1 * y * y, y + 0.1 * np.sin(2 * x)) + (() if z is None else (z + 0.1 * x * y,))

    desk.write("m.msh", lattice(kind, cells, bent, curved=curved, shuffled=True))
    dimension = 3 if kind.endswith("hedra") else 2
    coarse, fine = (
        squared_error(desk, f"{{mesh: m.msh, order: {order}, refine: {n}}}", dimension) for n in (0, 1)
    )
    assert np.log2(coarse / fine) / 2 == pytest.approx(order + 1, abs=0.25)


@pytest.mark.parametrize("order", range(1, 9))
def test_boxes_converge_at_every_order(desk, order):
    cells = 8 if order < 4 else 2 if order < 8 else 1
    coarse, fine = (
        squared_error(desk, f"{{x: [0, 2], y: [0, 2], cells: {n}, order: {order}}}", 2)
        for n in (cells, 2 * cells)
    )
    assert np.log2(coarse / fine) / 2 == pytest.approx(order + 1, abs=0.5)


@pytest.mark.sanitized
@pytest.mark.parametrize("kind", ["mixed", "quadrilaterals", "tetrahedra", "hexahedra"])
def test_states_of_two_orders_hold_their_polynomials_exactly(desk, kind):
    high, low = (2, 1) if kind in ("mixed", "tetrahedra") else (4, 3)
    desk.write("m.msh", lattice(kind, 2, lambda *p: p, shuffled=True))
    w = "(x + 2 * y + z)" if kind.endswith("hedra") else "(x + 2 * y)"
    squared = 6 if kind.endswith("hedra") else 5
    found = derive(
        desk,
        pde(
            f"{{mesh: m.msh, order: {high}}}",
            f"v: {{order: {low}, diffusion: 1, source: '-{squared * low * (low - 1)} * {w}', "
            f"boundary: {{all: {{value: {w}^{low}}}}}}}, "
            f"u: {{diffusion: 1, source: 'v - {w}^{low} - {squared * high * (high - 1)} * {w}^{high - 2}', "
            f"boundary: {{all: {{value: {w}^{high}}}}}}}",
        ),
        error=f"integral((u - {w}^{high})^2 + (v - {w}^{low})^2)",
    )
    assert found["error"] < 1e-20


@pytest.mark.parametrize("kind", ["triangles", "quadrilaterals"])
def test_curved_cells_follow_a_circle(desk, kind):
    def ring(r, angle):
        return (1 + r) * np.cos(angle * np.pi / 2), (1 + r) * np.sin(angle * np.pi / 2)

    desk.write("m.msh", lattice(kind, 6, ring, curved=True))
    found = derive(
        desk,
        pde("{mesh: m.msh, order: 2}", "u: {diffusion: 1, boundary: {x0: {value: 0}, x1: {flux: 0.5}}}"),
        area="integral(1)",
        arc="integral(1, x1)",
        leaving="inflow(u, x0)",
        rim=("u", "x: 2 * cos(0.4), y: 2 * sin(0.4)"),
    )
    assert list(found.values()) == pytest.approx([3 * np.pi / 4, np.pi, -np.pi / 2, np.log(2)], rel=3e-4)


@pytest.mark.sanitized
def test_every_older_term_and_measure_works_at_higher_order(desk):
    """u = 1 + x^2 + x y + t: the elements hold it exactly."""
    exact = "(1 + x^2 + x * y + t)"
    equation = (
        f"u: {{storage: 2, diffusion: 3, velocity: [1, 0], source: '2 - 6 + 2 * x + y + {exact} - u', "
        f"initial: {exact}, boundary: {{x_min: {{value: {exact}}}, y_min: {{value: {exact}}}, "
        f"y_max: {{flux: 3 * x + {exact} - u}}, x_max: {{flux: 3 * (2 + y) - u}}}}}}"
    )
    found = derive(
        desk,
        pde("{x: [0, 1], y: [0, 1], cells: 2, order: 2}", equation, "rtol: 1e-9"),
        value=("u", "x: 0.3, y: 0.8, t: 2"),
        slope=("gradient(u, x)", "x: 0.3, y: 0.8, t: 2"),
        flux=("flux(u, x)", "x: 0.3, y: 0.8, t: 2"),
        total=("integral(u)", "t: 2"),
        west=("inflow(u, x_min)", "t: 2"),
        south=("inflow(u, y_min)", "t: 2"),
        north=("inflow(u, y_max)", "t: 2"),
    )
    assert list(found.values()) == pytest.approx(
        [3.33, 1.4, 3.33 - 4.2, 3 + 7 / 12, 1.5, -1.5, 1.5], abs=1e-6
    )


@pytest.mark.parametrize("store", ["storage: 1", "content: u"])
def test_a_step_at_the_boundary_diffuses_in_at_higher_order(desk, store):
    equation = f"u: {{{store}, diffusion: 1, boundary: {{x_min: {{value: 't < 0.5 ? 0 : 1'}}}}}}"
    found = derive(
        desk,
        pde("{x: [0, 10], cells: 20, order: 4}", equation, "rtol: 1e-8"),
        value=("u", "x: 0.7, t: 1.5"),
        entering=("inflow(u, x_min)", "t: 1.5"),
    )
    assert list(found.values()) == pytest.approx([0.6206179464, 1 / np.sqrt(np.pi)], rel=1e-5)


def test_narrow_starts_sources_and_events_keep_their_totals_at_higher_order(desk):
    equation = (
        "u: {storage: 1, diffusion: 0.01, initial: 'abs(x - 0.33) < 0.001 ? 500 : 0', "
        "source: 'abs(x - 0.71) < 0.002 ? 250 : 0', points: [{at: [0.5], rate: 3}]}"
    )
    model = pde("{x: [0, 1], cells: 5, order: 3}", equation, "events: [{at: 1, set: {u: u + x}}]")
    assert derive(desk, model, total=("integral(u)", "t: 2"))["total"] == pytest.approx(
        1 + 2 + 6 + 0.5, rel=1e-6
    )
    assert "kink" not in desk.call("solve", "problem.yaml").stderr


def test_a_periodic_axis_may_have_a_single_cell(desk):
    equation = "u: {diffusion: 1, source: (1 + 4 * pi^2) * sin(2 * pi * x) - u}"
    found = derive(
        desk, pde("{x: [0, 1], cells: 1, order: 8, periodic: [x]}", equation), value=("u", "x: 0.1")
    )
    assert found["value"] == pytest.approx(np.sin(0.2 * np.pi), abs=1e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_a_flux_gives_what_diffusion_and_velocity_do(desk, order):
    """The flow is fast enough to be upwinded."""

    def solve(terms):
        equation = f"u: {{{terms}, source: 1, boundary: {{x_min: {{value: y}}, x_max: outflow}}}}"
        model = pde(f"{{x: [0, 1], y: [0, 1], cells: 6, order: {order}}}", equation)
        return derive(desk, model, value=("u", "x: 0.9, y: 0.8"), leaving="inflow(u, x_max)")

    written = solve("flux: ['(9 + y) * u - 0.1 * gradient(u, x)', 'u - 0.1 * gradient(u, y)']")
    assert written == pytest.approx(solve("diffusion: 0.1, velocity: [9 + y, 1]"), rel=1e-10)
    assert " linear PDE" in desk.call("check", "problem.yaml").stdout


def test_burgers_flux_has_its_travelling_front(desk):
    front = "(1 - tanh((x - t) / 0.2))"
    equation = (
        f"u: {{storage: 1, flux: u^2 / 2, diffusion: 0.1, initial: {front}, "
        f"boundary: {{x_min: {{value: 2}}, x_max: outflow}}}}"
    )
    found = derive(
        desk, pde("{x: [-2, 4], cells: 80, order: 3}", equation, "rtol: 1e-7"), value=("u", "x: 1.1, t: 1")
    )
    assert found["value"] == pytest.approx(1 - np.tanh(0.5), abs=5e-5)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("test", ["<", "<="])
def test_a_flux_is_continuous_across_layers(desk, order, test):
    equations = (
        "c: {source: 'flux(u, x) - c'}, "
        f"u: {{diffusion: 'x {test} 0.5 ? 1 : 4', boundary: {{x_min: {{value: 1}}, x_max: {{value: 0}}}}}}"
    )
    found = derive(
        desk,
        pde(f"{{x: [0, 1], cells: 8, order: {order}}}", equations),
        **{f"at_{k}": ("flux(u, x)", f"x: {x}") for k, x in enumerate((0, 0.49, 0.5, 0.51, 1))},
        used=("c", "x: 0.5"),
    )
    assert list(found.values()) == pytest.approx([1.6] * 6, rel=1e-9)


def test_a_layer_within_a_cell_of_higher_order_gets_a_warning(desk):
    equation = (
        "u: {diffusion: 'abs(x - 0.33) < 0.001 ? 1e-3 : 1', boundary: {x_min: {value: 1}, x_max: {value: 0}}}"
    )
    derive(desk, pde("{x: [0, 1], cells: 8, order: 2}", equation), value=("u", "x: 0.5"))
    assert "The solution has a kink there" in desk.call("solve", "problem.yaml").stderr


def test_two_ranks_agree_with_one_at_higher_order(desk):
    desk.write("m.msh", lattice("mixed", 4))
    equations = (
        "u: {storage: 1, diffusion: 1 + v^2, initial: x, boundary: {x0: {value: y}, y0: {value: 0}}}, "
        "v: {order: 1, flux: ['-gradient(v, x) + u', '-gradient(v, y)'], source: u - v}"
    )
    model = pde("{mesh: m.msh, order: 2}", equations, "rtol: 1e-9")
    wanted = {"u_here": ("u", "x: 0.6, y: 0.7, t: 0.1"), "west": ("inflow(u, x0) + mean(v)", "t: 0.1")}
    both = derive(desk, model, "--set", "sampler.ranks_per_chain=2", before=[*MPIEXEC, "-n", "2"], **wanted)
    assert both == pytest.approx(derive(desk, model, **wanted), rel=1e-6)


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("domain", "terms", "message"),
    [
        ("mesh: m.msh, order: 3", "diffusion: 1", "triangles, whose order can be at most 2"),
        ("mesh: m.msh, order: 9", "diffusion: 1", "order"),
        ("x: [0, 1], y: [0, 1], cells: 900, order: 8", "diffusion: 1", "Use fewer cells, or a lower order"),
        ("mesh: m.msh", "diffusion: [[1, 2], [2, 1]]", "diffusion along some direction is not a positive"),
        ("mesh: m.msh", "diffusion: [[1, 0], [0]]", "2 lists of 2 formulas"),
        ("mesh: m.msh", "flux: u", "one formula for each of the 2 axes"),
        ("mesh: m.msh", "diffusion: 'flux(u, x)'", "given in terms of itself"),
        ("mesh: m.msh", "diffusion: 1, initial_rate: 1", "has no `inertia`"),
    ],
)
def test_what_cannot_work_is_refused(desk, domain, terms, message):
    desk.write("m.msh", lattice("mixed", 2))
    model = pde(f"{{{domain}}}", f"u: {{{terms}, boundary: {{all: {{value: 0}}}}}}")
    assert message in refusal(desk, model, at="x: 0.5, y: 0.5")


@pytest.mark.sanitized
@pytest.mark.parametrize("kind", ["mixed", "tetrahedra"])
def test_extremes_lie_between_the_nodes_at_higher_order(desk, kind):
    desk.write("m.msh", lattice(kind, 2, lambda *p: p))
    hill = "1 - (x - 0.31)^2 - 2 * (y - 0.62)^2"
    model = pde(
        "{mesh: m.msh, order: 2}", f"u: {{diffusion: 1, source: 6, boundary: {{all: {{value: {hill}}}}}}}"
    )
    found = derive(desk, model, top="maximum(u)", side="maximum(u, x1)", steepest="minimum(gradient(u, x))")
    assert list(found.values()) == pytest.approx([1, 1 - 0.69**2, -1.38], abs=1e-8)


def test_a_flux_in_a_cut_cell_gets_a_warning(desk):
    equation = "u: {diffusion: 'x < 0.52 ? 1 : 9', boundary: {x_min: {value: 1}, x_max: {value: 0}}}"
    for place, is_cut in ((0.55, True), (0.45, False), (0.65, False)):
        found = derive(desk, pde("{x: [0, 1], cells: 10}", equation), flux=("flux(u, x)", f"x: {place}"))
        assert ("holds a jump of the diffusion" in desk.call("solve", "problem.yaml").stderr) == is_cut
        assert is_cut or found["flux"] == pytest.approx(1 / (0.52 + 0.48 / 9))


def test_a_barrier_within_a_cell_beside_a_flux_gets_a_warning(desk):
    def solve(axis):
        equation = "u: {diffusion: 1 - 0.9999 * thin, flux: 1 - 0.9999 * thin, boundary: {x_min: {value: 0}}}"
        model = pde(f"{{{axis}, regions: {{thin: x > 0.52 && x < 0.53}}}}", equation)
        return derive(desk, model, end=("u", "x: 1"))["end"], desk.call("solve", "problem.yaml").stderr

    end, warnings = solve("x: {edges: [0, 0.52, 0.53, 1], cells: 2}")
    assert end == pytest.approx(1) and "kink" not in warnings
    assert "The solution has a kink there" in solve("x: [0, 1], cells: 20")[1]


@pytest.mark.sanitized
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("edge", [0.25, 0.3])
@pytest.mark.parametrize("geometry", ["cartesian", "spherical"])
def test_a_start_keeps_its_amount_and_its_momentum(desk, order, edge, geometry):
    domain = f"{{x: [0, 1], cells: 4, order: {order}, geometry: {geometry}, regions: {{core: x < {edge}}}}}"
    equations = (
        "c: {storage: 1 + 99 * core, diffusion: 1, initial: core}, "
        "u: {inertia: 1 + 9 * core, diffusion: 1, initial_rate: core}"
    )
    found = derive(
        desk,
        pde(domain, equations),
        amount=("integral((1 + 99 * core) * c) / integral(core)", "t: 0.1"),
        momentum=("integral((1 + 9 * core) * u) / integral(core)", "t: 0.1"),
    )
    is_warned = "changes sharply within a cell" in desk.call("solve", "problem.yaml").stderr
    assert is_warned == (order > 1 and edge == 0.3)
    assert is_warned or list(found.values()) == pytest.approx([100, 1], rel=1e-5)


def test_an_impulse_through_a_content_and_a_mean_on_the_axis_are_refused(desk):
    wave = pde("{x: [0, 1], cells: 4}", "u: {inertia: 1, content: u + (t > 1), diffusion: 1}")
    assert "would be an impulse" in refusal(desk, wave, at="x: 0.5, t: 2")
    rod = pde("{x: [0, 1], cells: 4, geometry: cylindrical}", "u: {diffusion: 1, source: 1 - u}")
    assert "lies on the axis" in refusal(desk, rod, "mean(u, x_min)")
