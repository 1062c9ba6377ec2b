"""Stokes and Navier-Stokes flows, against closed forms."""

import numpy as np
import pytest
from deriving import derive, pde, refusal
from meshing import lattice
from scipy.special import erfc
from support import MPIEXEC

CHANNEL = "{x: [0, 2], y: [0, 1], cells: 3}"
WALLS = "y_min: {value: 0}, y_max: {value: 0}"


def fluid(material, boundary, more=""):
    return f"u: {{fluid: {{{material}}}, boundary: {{{boundary}}}{more}}}"


@pytest.mark.sanitized
@pytest.mark.parametrize("material", ["viscosity: 3", "viscosity: 3, density: 50"])
@pytest.mark.parametrize(
    ("ends", "level"),
    [
        ("x_min: {value: [y * (1 - y), 0]}, x_max: outflow", 12),
        ("x_min: {value: [free, 0], pressure: 13}, x_max: {value: [free, 0], pressure: 1}", 13),
        ("x_min: {value: [y * (1 - y), 0]}, x_max: {value: [y * (1 - y), 0]}", 6),
    ],
)
def test_poiseuilles_flow_in_a_channel(desk, material, ends, level):
    found = derive(
        desk,
        pde(CHANNEL, fluid(material, f"{WALLS}, {ends}")),
        speed=("u_x", "x: 2, y: 0.3"),
        pressure=("u_p", "x: 0, y: 0.3"),
        discharge="integral(u_x, x_max)",
        shear=("stress(u, x, y)", "x: 1, y: 0"),
    )
    assert list(found.values()) == pytest.approx([0.21, level, 1 / 6, 3], rel=1e-8)


def test_a_power_law_fluid_in_a_pipe(desk):
    viscosity = "viscosity: '2 * (4 * strain(u, x, y)^2 + 1e-8)^-0.25'"
    domain = "{x: [0, 1], y: [0, 1], cells: [12, 1], periodic: [y], geometry: cylindrical}"
    model = pde(domain, fluid(viscosity, "x_max: {value: 0}", ", source: [0, 8]"))
    found = derive(desk, model, centre=("u_y", "x: 0, y: 0.5"), drag="inflow(u_y, x_max)")
    assert list(found.values()) == pytest.approx([4 / 3, -8 * np.pi], rel=1e-4)


def test_couettes_flow_has_no_pressure(desk):
    domain = "{x: [0, 1], y: [0, 1], cells: 3, periodic: [x]}"
    model = pde(domain, fluid("viscosity: 1e-3, density: 1", "y_min: {value: 0}, y_max: {value: [2, 0]}"))
    found = derive(desk, model, speed=("u_x", "x: 0.2, y: 0.3"), pressure=("u_p", "x: 0.2, y: 0.3"))
    assert list(found.values()) == pytest.approx([0.6, 0], abs=1e-9)


@pytest.mark.parametrize(("kind", "order"), [("triangles", 2), ("quadrilaterals", 2), ("quadrilaterals", 3)])
def test_kovasznays_flow_converges(desk, kind, order):
    decay = 20 - np.sqrt(400 + 4 * np.pi**2)
    along = f"(1 - exp({decay} * x) * cos(2 * pi * y))"
    across = f"({decay} / (2 * pi) * exp({decay} * x) * sin(2 * pi * y))"
    pressure = f"((expm1({2 * decay}) / {2 * decay} - exp({2 * decay} * x)) / 2)"
    desk.write("m.msh", lattice(kind, 8, shuffled=True))
    equation = fluid("viscosity: 1 / 40, density: 1", f"all: {{value: [{along}, {across}]}}")
    coarse, fine = (
        derive(
            desk,
            pde(f"{{mesh: m.msh, order: {order}, refine: {n}}}", equation),
            of_velocity=f"integral((u_x - {along})^2 + (u_y - {across})^2)",
            of_pressure=f"integral((u_p - {pressure})^2)",
        )
        for n in (0, 1)
    )
    assert np.log2(coarse["of_velocity"] / fine["of_velocity"]) / 2 == pytest.approx(order + 1, abs=0.35)
    assert np.log2(coarse["of_pressure"] / fine["of_pressure"]) / 2 > order - 0.2


def test_a_wall_that_starts_to_slide(desk):
    """Stokes' first problem."""
    domain = "{x: [0, 1], y: [0, 8], cells: [2, 32], periodic: [x]}"
    equation = fluid("viscosity: 2, density: 2", "y_min: {value: [1, 0]}, y_max: {value: 0}", ", storage: 2")
    found = derive(desk, pde(domain, equation), speed=("u_x", "x: 0.5, y: 0.75, t: 1"))
    assert found["speed"] == pytest.approx(erfc(0.375), rel=1e-4)


def test_the_taylor_green_vortex_decays(desk):
    domain = "{x: [0, 2 * pi], y: [0, 2 * pi], cells: 6, order: 4, periodic: [x, y]}"
    equation = (
        "u: {fluid: {viscosity: 0.1, density: 1}, storage: 1, initial: [sin(x) * cos(y), -cos(x) * sin(y)]}"
    )
    at = "x: 1, y: 0.4, t: 1"
    found = derive(desk, pde(domain, equation), speed=("u_x", at), pressure=("u_p", at))
    assert found["speed"] == pytest.approx(np.sin(1) * np.cos(0.4) * np.exp(-0.2), rel=1e-3)
    assert found["pressure"] == pytest.approx((np.cos(2) + np.cos(0.8)) / 4 * np.exp(-0.4), abs=2e-3)


def test_a_steady_flow_carries_a_tracer_on_two_ranks(desk):
    equations = (
        fluid("viscosity: 1", f"{WALLS}, x_min: {{value: [6 * y * (1 - y), 0]}}, x_max: outflow")
        + ", c: {storage: 1, diffusion: 0.5, velocity: [u_x, u_y], boundary: {x_min: {flux: u_x}}}"
    )
    words = ("--set", "sampler.ranks_per_chain=2")
    found = derive(
        desk, pde(CHANNEL, equations), *words, before=[*MPIEXEC, "-n", "2"], total=("integral(c)", "t: 0.5")
    )
    assert found["total"] == pytest.approx(0.5, rel=1e-5)


def test_a_flow_may_start_steady_or_at_rest_beside_a_state_that_does(desk):
    heat = ", T: {storage: 1, diffusion: 1, initial: steady, boundary: {all: {value: 1}}}"
    domain, at = "{x: [0, 1], y: [0, 1], cells: [1, 8], periodic: [x]}", "x: 0.5, y: 0.5, t: 0.01"
    for start, speed in ((", initial: steady", 1), ("", 0.08)):
        equations = fluid("viscosity: 1", WALLS, f", storage: 1, source: [8 * T, 0]{start}") + heat
        assert derive(desk, pde(domain, equations), speed=("u_x", at))["speed"] == pytest.approx(
            speed, rel=1e-3
        )


@pytest.mark.sanitized
def test_what_cannot_work_is_refused(desk):
    def message(boundary, more="", status=2):
        return refusal(
            desk, pde(CHANNEL, fluid("viscosity: 1", boundary, more)), "u_x", "x: 1, y: 0.5", status
        )

    assert "more fluid in than out" in message(
        f"{WALLS}, x_min: {{value: [1, 0]}}, x_max: {{value: 0}}", status=1
    )
    assert "already fixes the level of 'u_p'" in message(WALLS, ", mean: 1")
    assert "needs order 2 or more" in message(WALLS, ", order: 1")
    assert "free to move along x" in message("y_min: {value: [free, 0]}")


@pytest.mark.parametrize("force", ["[8, 0]", "[0, -9.8]"])
def test_rounding_in_a_pressure_or_a_velocity_is_no_second_solution(desk, force):
    domain = "{x: [0, 1], y: [0, 1], cells: [1, 5], periodic: [x]}"
    equation = fluid("viscosity: '(1 + strain(u, x, y)^2)^-0.2', density: 1", WALLS, f", source: {force}")
    assert derive(desk, pde(domain, equation), across=("u_y", "x: 0.5, y: 0.3"))["across"] == pytest.approx(
        0, abs=1e-12
    )
    assert "more than one solution" not in desk.call("check", "problem.yaml").stderr


@pytest.mark.parametrize("cells", [10, 23])
def test_a_glacier_creeps_by_glens_law_in_si_units(desk, cells):
    """Its pressure is 1e13 times its speed, which must not pass for rounding."""
    softness, weight, depth = 2.4e-24, 900 * 9.81, 200
    viscosity = f"viscosity: '0.5 * ({softness} * (strain(u, x, y)^2 + 1e-28))^(-1 / 3)'"
    domain = f"{{x: [0, 50], y: [0, {depth}], cells: [1, {cells}], periodic: [x]}}"
    equation = fluid(viscosity, "y_min: {value: 0}", f", source: [{0.05 * weight}, {-weight}]")
    found = derive(desk, pde(domain, equation), surface=("u_x", f"x: 0, y: {depth}"))
    assert found["surface"] == pytest.approx(softness / 2 * (0.05 * weight) ** 3 * depth**4, rel=1e-4)


def test_pumping_into_a_sealed_box_between_measurements_fails(desk):
    pump = "x_min: {value: ['(t > 1) * (t < 2) * y * (1 - y)', 0]}, all: {value: 0}"
    model = pde(CHANNEL, fluid("viscosity: 1", pump, ", storage: 1"))
    assert "more fluid in than out" in refusal(desk, model, "mean(u_x)", "t: 3", status=1)
