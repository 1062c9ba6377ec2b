"""Newton's method on steady problems that are hard for it, against closed forms."""

import json
import math

import pytest
from support import MPIEXEC


def solved(desk, equations, x, cells=100):
    desk.write(
        "problem.yaml",
        f"parameters: {{a: 'normal(1, 1)'}}\nderived: {{d: {{predict: u, at: {{x: {x}}}}}}}\n"
        f"model: {{type: pde, domain: {{x: [0, 1], cells: {cells}}}, equations: {{{equations}}}}}\n",
    )
    done = desk.call("solve", "problem.yaml", "--json")
    return json.loads(done.stdout)["derived"]["d"], done.stderr


@pytest.mark.parametrize("lumped", ["", ", s: {lumped: true, source: a - s}"])
@pytest.mark.parametrize(
    ("equation", "wanted", "tolerance"),
    [
        # Kirchhoff's transform is linear in x. The jump is placed only to within a cell.
        ("diffusion: 'u < 0.5 ? 1 : 10', boundary: {x_min: {value: 0}, x_max: {value: 1}}", 0.615, 0.01),
        # u^2 is a parabola, which the nodes have exactly. At 0 nothing diffuses.
        ("diffusion: u, source: 1, boundary: {all: {value: 10}}", 100.21**0.5, 1e-9),
        # u = (1 - x / L)^4 with L^2 = 12 / 20, and 0 beyond.
        ("diffusion: 1, source: '-20 * sqrt(max(u, 0))', initial: 1, boundary: {x_min: {value: 1}}",
         (1 - 0.3 / 0.6**0.5) ** 4, 1e-4),
    ],
)  # fmt: skip
def test_a_hard_problem_is_solved_alone_and_beside_a_lumped_state(desk, equation, wanted, tolerance, lumped):
    assert solved(desk, f"u: {{{equation}}}{lumped}", 0.3)[0] == pytest.approx(wanted, abs=tolerance)


@pytest.mark.parametrize("lumped", ["", ", s: {lumped: true, source: a - s}"])
def test_a_tiny_step_on_an_infinite_slope_is_not_taken_for_convergence(desk, lumped):
    """The first node has 1 - 2 u + u_next = 4 sqrt(u), and u_next is below 2e-4."""
    equation = "u: {diffusion: 1, source: '-400 * sqrt(max(u, 0))', boundary: {x_min: {value: 1}}}"
    found, said = solved(desk, equation + lumped, 0.1, cells=10)
    assert found == pytest.approx((1.5**0.5 - 1) ** 2, abs=2e-5) and "more than one" not in said


def test_a_first_step_that_is_far_too_long_does_not_loosen_the_tolerance(desk):
    """The slope is (0.5 - x)^(1/5). From 0, the first step is 1e11 times the solution."""
    equation = "u: {diffusion: '(1e-6 + gradient(u, x)^2)^2', source: 1, boundary: {all: {value: 0}}}"
    assert solved(desk, equation, 0.3)[0] == pytest.approx((0.5**1.2 - 0.2**1.2) / 1.2, abs=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_solution_with_negative_diffusion_is_named(desk, sign):
    """Only u^2 enters the flux, so the discrete equations also have a negative solution."""
    equation = f"u: {{diffusion: u, source: 1, initial: {sign}, boundary: {{all: {{value: 1}}}}}}"
    found, said = solved(desk, equation, 0.3)
    assert found == pytest.approx(sign * 1.1) and ("is negative in the steady" in said) == (sign < 0)


@pytest.mark.parametrize("ranks", [1, 2])
def test_helmholtz_as_two_states_is_solved_where_multigrid_fails(desk, ranks):
    """The source is an eigenfunction of the discrete Laplacian, so the solution is a multiple of it."""
    desk.write(
        "problem.yaml",
        """\
parameters: {k: {prior: 'normal(3000, 1)'}}
model:
  type: pde
  domain: {x: [0, 1], y: [0, 1], cells: 150}
  equations:
    u: {diffusion: 1, source: k * u - v + sin(pi * x) * sin(pi * y), boundary: {all: {value: 0}}}
    v: {diffusion: 1, source: k * v + u, boundary: {all: {value: 0}}}
derived:
  re: {predict: u, at: {x: 0.5, y: 0.5}}
  im: {predict: v, at: {x: 0.5, y: 0.5}}
""",
    )
    found = desk.solve(before=[*MPIEXEC, "-n", "2"] if ranks > 1 else [])["derived"]
    wanted = 1 / (2 * math.pi**2 - 3000 - 1j)
    assert [found["re"], found["im"]] == pytest.approx([wanted.real, wanted.imag], rel=2e-4)
