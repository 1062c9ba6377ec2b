"""Multigrid on solids and at higher orders, against closed forms and the factors."""

import pytest
from deriving import derive, pde, refusal
from meshing import lattice
from support import MPIEXEC

CORNER = "x: 1, y: 0.9, z: 0.8"


def cube(desk, kind, order):
    """It has a few more unknowns than a solid needs to get multigrid."""
    cells = (12 if kind == "box" else 16) // order
    if kind == "box":
        return f"{{x: [0, 1], y: [0, 1], z: [0, 1], cells: {cells}, order: {order}}}", "{}_min", "{}_max"
    desk.write("m.msh", lattice(kind, cells))
    return f"{{mesh: m.msh, order: {order}}}", "{}0", "{}1"


def iterate(desk, model, ranks=1, **derived):
    """The derived quantities, and how the first iteration ended: its reason and its steps."""
    words = ("--", "-ksp_converged_reason", ":reason.txt")
    found = derive(desk, model, *words, before=[*MPIEXEC, "-n", "2"] if ranks > 1 else (), **derived)
    *_, reason, _, steps = desk.read("reason.txt").splitlines()[0].split()
    return found, reason, int(steps)


@pytest.mark.parametrize(
    ("kind", "order", "ranks", "young"),
    [
        pytest.param("box", 2, 1, 2e11, marks=pytest.mark.sanitized),
        ("box", 1, 1, 1),
        ("box", 2, 2, 1),
        ("tetrahedra", 1, 1, 2e11),
        ("tetrahedra", 2, 1, 1e-9),
        pytest.param("hexahedra", 2, 2, 1, marks=pytest.mark.long),
    ],
)
def test_multigrid_gives_hookes_law_in_few_steps(desk, kind, order, ranks, young):
    domain, low, high = cube(desk, kind, order)
    rollers = ", ".join(
        f"{low.format(axis)}: {{value: [{', '.join('0' if a == axis else 'free' for a in 'xyz')}]}}"
        for axis in "xyz"
    )
    boundary = f"{rollers}, {high.format('x')}: {{traction: [{young / 100}, 0, 0]}}"
    model = pde(domain, f"u: {{elastic: {{young: {young}, poisson: 0.3}}, boundary: {{{boundary}}}}}")
    found, reason, steps = iterate(desk, model, ranks, along=("u_x", CORNER), across=("u_y", CORNER))
    assert list(found.values()) == pytest.approx([0.01, -0.003 * 0.9], rel=1e-8)
    assert reason == "CONVERGED_RTOL"
    assert steps <= 45


@pytest.mark.parametrize("flow", [0, 3])
def test_multigrid_finds_a_parabola_at_order_2(desk, flow):
    terms = f"diffusion: 1, velocity: [{flow}, 0, 0], " if flow else "diffusion: 1, "
    equation = f"u: {{{terms}source: {flow} * 2 * x - 2, boundary: {{all: {{value: x^2 + y * z}}}}}}"
    model = pde("{x: [0, 1], y: [0, 1], z: [0, 1], cells: 8, order: 2}", equation)
    found, reason, steps = iterate(desk, model, value=("u", "x: 0.3, y: 0.4, z: 0.6"))
    assert found["value"] == pytest.approx(0.33, rel=1e-8)
    assert reason == "CONVERGED_RTOL"
    assert steps <= 20


def test_factors_take_over_for_a_nearly_incompressible_solid(desk):
    equation = (
        "elastic: {young: 1, poisson: 0.49999}, source: [0, 0, -1], boundary: {x_min: {value: [0, 0, 0]}}"
    )
    model = pde(cube(desk, "box", 2)[0], f"u: {{{equation}}}")
    found, reason, _ = iterate(desk, model, sag=("u_z", CORNER), held="inflow(u_z, x_min)")
    assert reason.startswith("DIVERGED")
    assert found["held"] == pytest.approx(1, rel=1e-7)
    factored = derive(
        desk,
        model,
        "--",
        "-pc_type",
        "cholesky",
        "-pc_factor_mat_solver_type",
        "mumps",
        "-ksp_type",
        "preonly",
        sag=("u_z", CORNER),
    )
    assert found["sag"] == pytest.approx(factored["sag"], rel=1e-6)


def test_rows_of_zeros_fail_the_solve_and_not_the_program(desk):
    equation = "u: {diffusion: 'x < 0.5', source: 1, boundary: {x_min: {value: 0}}}"
    model = pde("{x: [0, 1], y: [0, 1], z: [0, 1], cells: 8, order: 2}", equation)
    assert "singular" in refusal(desk, model, at=CORNER, status=1)
