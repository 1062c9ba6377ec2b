"""Elastic solids, against closed forms and a published benchmark."""

import numpy as np
import pytest
from deriving import derive, pde, refusal
from meshing import lattice, mesh_text
from scipy.optimize import brentq

STEEL = "young: 200, poisson: 0.3"
CUBE = "{x: [0, 1], y: [0, 1], z: [0, 1], cells: 2, order: %d}"
ROLLERS = "x_min: {value: [0, free, free]}, y_min: {value: [free, 0, free]}, z_min: {value: [free, free, 0]}"


def solid(material, boundary, more=""):
    return f"u: {{elastic: {{{material}}}, boundary: {{{boundary}}}{more}}}"


@pytest.mark.sanitized
@pytest.mark.parametrize(
    "moduli",
    [
        STEEL,
        "young: 200, shear: 200 / 2.6",
        "young: 200, bulk: 200 / 1.2",
        "poisson: 0.3, shear: 200 / 2.6",
        "poisson: 0.3, bulk: 200 / 1.2",
        "shear: 200 / 2.6, bulk: 200 / 1.2",
    ],
)
def test_any_two_moduli_give_hookes_law(desk, moduli):
    at = "x: 1, y: 1, z: 0.4"
    found = derive(
        desk,
        pde(CUBE % 1, solid(moduli, ROLLERS + ", x_max: {traction: [2, 0, 0]}")),
        along=("u_x", at),
        across=("u_y", at),
        tension=("stress(u, x, x)", at),
        thinning=("strain(u, z, z)", at),
        reaction="inflow(u_x, x_min)",
    )
    assert list(found.values()) == pytest.approx([0.01, -0.003, 2, -0.003, -2], rel=1e-9)


def test_an_anisotropic_solid_strains_by_its_compliance(desk):
    root = np.random.default_rng(3).normal(size=(6, 6))
    stiffness = (root @ root.T + 3 * np.eye(6)).round(3)
    strain = np.array([1, -2, 3, 4, -5, 6]) / 100
    xx, yy, zz, yz, xz, xy = stiffness @ (strain - 0.01 * np.array([1, 1, 1, 0, 0, 0])) - [
        0.2,
        0.2,
        0.2,
        0,
        0,
        0,
    ]
    e = strain
    given = f"['{e[0]} * x + {e[5]} * y + {e[4]} * z', '{e[1]} * y + {e[3]} * z', '{e[2]} * z']"
    boundary = f"x_max: {{traction: [{xx}, {xy}, {xz}]}}, y_max: {{traction: [{xy}, {yy}, {yz}]}}, "
    boundary += f"all: {{value: {given}}}"
    pairs = ["xx", "yy", "zz", "yz", "xz", "xy"]
    found = derive(
        desk,
        pde(CUBE % 2, solid(f"stiffness: {stiffness.tolist()}, expansion: 0.01, pressure: 0.2", boundary)),
        **{pair: (f"stress(u, {pair[0]}, {pair[1]})", "x: 0.9, y: 0.8, z: 0.3") for pair in pairs},
    )
    assert list(found.values()) == pytest.approx([xx, yy, zz, yz, xz, xy], abs=1e-10)


def ring(r, angle):
    return (1 + r) * np.cos(angle * np.pi / 2), (1 + r) * np.sin(angle * np.pi / 2)


@pytest.mark.parametrize("poisson", [0.3, 0.4999])
@pytest.mark.parametrize(
    ("domain", "plane", "boundary", "at", "hoop"),
    [
        (
            "x: [1, 2], cells: 8, geometry: cylindrical, order: 3",
            "plane: strain",
            "x_min: {pressure: 3}",
            "x: 1",
            "z",
        ),
        (
            "x: [1, 2], y: [0, 1], cells: [8, 1], geometry: cylindrical, order: 3",
            "",
            "x_min: {pressure: 3}, y_min: {value: [free, 0]}, y_max: {value: [free, 0]}",
            "x: 1, y: 0.5",
            "z",
        ),
        (
            "mesh: m.msh",
            "plane: strain",
            "x0: {pressure: 3}, y0: {value: [free, 0]}, y1: {value: [0, free]}",
            "x: 1, y: 0",
            "y",
        ),
    ],
)
def test_lames_cylinder_also_when_nearly_incompressible(desk, domain, plane, boundary, at, hoop, poisson):
    desk.write("m.msh", lattice("quadrilaterals", 16, ring, curved=True))
    found = derive(
        desk,
        pde(f"{{{domain}}}", solid(f"young: 200, poisson: {poisson}, {plane}", boundary)),
        bore=("u_x", at),
        hoop=(f"stress(u, {hoop}, {hoop})", at),
    )
    assert found["bore"] == pytest.approx((1 + poisson) / 200 * (1 - 2 * poisson + 4), rel=5e-3)
    assert poisson > 0.4 or found["hoop"] == pytest.approx(5, rel=5e-3)


def test_a_ball_under_its_own_gravity_has_a_stress_at_its_centre(desk):
    equation = "u: {elastic: {young: 1, poisson: 0.25}, source: -x, order: 3}"
    found = derive(
        desk,
        pde("{x: [0, 1], cells: 2, geometry: spherical}", equation),
        radial=("stress(u, x, x)", "x: 0"),
        hoop=("stress(u, y, y)", "x: 0"),
    )
    assert list(found.values()) == pytest.approx([-2.75 / 7.5] * 2, rel=1e-6)


def test_a_slender_cantilever_does_not_lock(desk):
    boundary = "x_min: {value: [0, 0]}, x_max: {traction: [0, -1e-6]}"
    model = pde(
        "{x: [0, 100], y: [0, 1], cells: [20, 1]}", solid("young: 2, poisson: 0, plane: stress", boundary)
    )
    assert derive(desk, model, tip=("u_y", "x: 100, y: 0.5"))["tip"] == pytest.approx(-2, rel=1e-3)


@pytest.mark.parametrize("kind", ["triangles", "quadrilaterals"])
def test_nafems_le1(desk, kind):
    """The elliptic membrane of NAFEMS' standard benchmarks (1990), whose target is 92.7 MPa."""

    def membrane(r, angle):
        r, angle = np.expm1(3 * r) / np.expm1(3), np.expm1(3 * angle) / np.expm1(3) * np.pi / 2
        return (2 + 1.25 * r) * np.cos(angle), (1 + 1.75 * r) * np.sin(angle)

    desk.write("m.msh", lattice(kind, 40, membrane, curved=True))
    boundary = "x1: {pressure: -10}, y0: {value: [free, 0]}, y1: {value: [0, free]}"
    model = pde("{mesh: m.msh}", solid("young: 210000, poisson: 0.3, plane: stress", boundary))
    assert derive(desk, model, at_d=("stress(u, y, y)", "x: 2, y: 0"))["at_d"] == pytest.approx(92.7, abs=0.1)


def test_a_thin_heated_plate_held_at_both_ends(desk):
    equations = "T: {order: 1, diffusion: 1, boundary: {all: {value: 50}}}, " + solid(
        STEEL + ", plane: stress, expansion: 1e-5 * T",
        "x_min: {value: [0, free]}, x_max: {value: [0, free]}, y_min: {value: [free, 0]}",
    )
    at = "x: 0.3, y: 1"
    found = derive(
        desk,
        pde("{x: [0, 1], y: [0, 1], cells: 3}", equations),
        thrust=("stress(u, x, x)", at),
        rise=("u_y", at),
        thickening=("strain(u, z, z)", at),
    )
    assert list(found.values()) == pytest.approx([-0.1, 6.5e-4, 6.5e-4], rel=1e-8)


def test_a_point_force_on_a_bar_of_two_materials(desk):
    equation = solid(
        "young: 'x < 1 ? 2 : 8', poisson: 0.3, plane: stress",
        "x_min: {value: 0}",
        ", points: [{at: [1.5], rate: 4}]",
    )
    found = derive(
        desk, pde("{x: [0, 2], cells: 4}", equation), end=("u_x", "x: 2"), joint=("stress(u, x, x)", "x: 1")
    )
    assert list(found.values()) == pytest.approx([2.25, 4], rel=1e-8)


def test_mandels_slab(desk):
    """Incompressible grains and water, after Cheng and Detournay (1988). The plate's settlement is given."""
    poisson, time = 0.2, 0.05
    ratio = (1 - poisson) / (0.5 - poisson)
    roots = np.array(
        [
            brentq(lambda r: np.tan(r) - ratio * r, n * np.pi + 1e-3, (n + 0.5) * np.pi - 1e-9)
            for n in range(30)
        ]
    )
    diffusivity = 2 * (1 - poisson) / (1 - 2 * poisson)
    weights = np.sin(roots) / (roots - np.sin(roots) * np.cos(roots))
    centre = np.sum(weights * (1 - np.cos(roots)) * np.exp(-(roots**2) * diffusivity * time))
    equations = (
        solid(
            f"shear: 1, poisson: {poisson}, plane: strain, pressure: p",
            "x_min: {value: [0, free]}, y_min: {value: [free, 0]}, y_max: {value: [free, plate]}",
        )
        + ", p: {order: 1, content: 'strain(u, x, x) + strain(u, y, y)', diffusion: 1, "
        "boundary: {x_max: {value: 0}}}, "
        "plate: {lumped: true, source: 'inflow(u_y, y_max) + 1'}"
    )
    found = derive(
        desk, pde("{x: [0, 1], y: [0, 1], cells: [40, 1]}", equations), rise=("p", f"x: 0, y: 0.5, t: {time}")
    )
    assert centre > 0.5, "the Mandel-Cryer effect"
    assert found["rise"] == pytest.approx(centre, rel=1e-3)


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("material", "boundary", "message"),
    [
        (STEEL + ", plane: stress", "x_min: {value: [0, free]}", "free to move along y"),
        (
            STEEL + ", plane: stress",
            "y_min: {value: [0, free]}, x_min: {value: [free, 0]}",
            "free to turn in its plane",
        ),
        (STEEL, "x_min: {value: 0}", "needs `plane: stress`"),
        ("young: 1, plane: strain", "x_min: {value: 0}", "exactly two of"),
        ("young: 1, poisson: 0.5, plane: strain", "x_min: {value: 0}", "Poisson's ratio below 0.5"),
        (STEEL + ", plane: stress", "x_min: {value: 1}", "one formula for each of the 2 axes"),
        (STEEL + ", plane: stress", "x_min: {value: 0, traction: [1, 0]}", "would have no effect"),
        (STEEL + ", plane: stress", "x_min: outflow", "must be {value"),
    ],
)
def test_what_cannot_work_is_refused(desk, material, boundary, message):
    model = pde("{x: [0, 1], y: [0, 1], cells: 2}", solid(material, boundary))
    assert message in refusal(desk, model, "u_x", "x: 0.5, y: 0.5")


def test_a_hinge_is_named_and_springs_hold(desk):
    hinge = (
        "x_min: {value: [free, 0, free]}, y_min: {value: [0, free, free]}, z_min: {value: [free, free, 0]}"
    )
    assert "turn about an axis along z" in refusal(
        desk, pde(CUBE % 1, solid(STEEL, hinge)), "u_x", "x: 1, y: 1, z: 1"
    )
    springs = solid(STEEL, "z_min: {traction: [-u_x, -u_y, -4 * u_z]}", ", source: [0, 0, -2]")
    assert derive(desk, pde(CUBE % 2, springs), sunk="mean(u_z, z_min)")["sunk"] == pytest.approx(-0.5)


def test_an_impossible_material_fails_the_solve(desk):
    model = pde(CUBE % 1, solid("young: 1, poisson: 0.7 * a", ROLLERS))
    assert "below 0.5, is negative" in refusal(desk, model, "u_x", "x: 1, y: 1, z: 1", status=1)
    assert "'u' is a vector; write a component" in refusal(desk, model, "u", "x: 1, y: 1, z: 1")


def test_a_matched_dashpot_absorbs_a_pulse(desk):
    """The bar's impedance is 4, so its end moves at a quarter of the traction, and nothing returns."""
    boundary = "x_min: {traction: 'exp(-((t - 1) / 0.2)^2)'}, x_max: {damping: 4}"
    equation = solid("young: 8, poisson: 0.3, plane: stress", boundary, ", inertia: 2")
    found = derive(
        desk,
        pde("{x: [0, 2], cells: 10, order: 5}", equation),
        passing=("inflow(u_x, x_max)", "t: 2"),
        shift=("u_x", "x: 0.3, t: 3"),
        later=("u_x", "x: 0.3, t: 4.1"),
    )
    assert list(found.values()) == pytest.approx([-1, *[0.05 * np.sqrt(np.pi)] * 2], rel=1e-4)


def test_an_event_sets_components_and_a_seam_takes_no_pressure(desk):
    bar = solid(STEEL + ", plane: stress", "", ", inertia: 1")
    model = pde("{x: [0, 1], cells: 2}", bar, "events: [{at: 1, set: {u_x: 3}}]")
    assert derive(desk, model, moved=("u_x", "x: 1, t: 2"))["moved"] == pytest.approx(3)
    assert "set its components" in refusal(desk, model.replace("u_x: 3", "u: 3"), "u_x", "x: 1, t: 2")
    corners = ["1 0 0 0", "2 1 0 0", "3 1 1 0", "4 0 1 0"]
    desk.write("m.msh", mesh_text(corners, ["1 2 2 9 1 1 2 3", "2 2 2 9 1 1 3 4", "3 1 2 5 1 1 3"]))
    model = pde("{mesh: m.msh}", solid(STEEL + ", plane: stress", "5: {pressure: 1}, all: {value: 0}"))
    assert "no side to push on" in refusal(desk, model, "u_x", "x: 0.5, y: 0.5")


def test_a_field_of_moduli_in_two_experiments_passes_calibration(desk):
    bar = solid("young: E, poisson: 0.3, plane: stress", "x_min: {value: 0}, x_max: {traction: load}")
    desk.problem(
        "parameters: {E: {field: cells, shape: [2], prior: 'lognormal(0, 0.3)'}}\n"
        "experiments: {light: {load: 1}, heavy: {load: 3}}\n"
        f"model: {pde('{x: [0, 2], cells: 2}', bar)}\n"
        "observations: {marks: {file: data.csv, columns: {experiment: e, x: x, value: u}, "
        "predict: u_x, noise: normal(0.2)}}\n",
        "e,x,u\nlight,2,2\nheavy,1,3\nheavy,2,6\n",
    )
    desk.write("at.csv", "name,value\nE[0],2\nE[1],0.5\n")
    assert desk.solve("--at", "at.csv")["predictions"]["marks"] == pytest.approx([2.5, 1.5, 7.5])
    desk.call("calibrate", "problem.yaml", "-o", "out", "--replicates", "30", "--jobs", "1")
