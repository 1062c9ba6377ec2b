"""Domains from Gmsh files, and graded and periodic boxes."""

import json
import re

import netCDF4
import numpy as np
import pytest
from meshing import lattice, mesh_text
from support import MPIEXEC, ROOT, SHARED, needs_shared, settings

MESHES = ROOT / "tests/program/meshes"
KINDS = ["triangles", "quadrilaterals", "mixed", "tetrahedra", "hexahedra"]
MESH = {"mesh": "m.msh"}


def pose(desk, domain, equation, places, predict="u", **more):
    """A problem for one state u, read at some places."""
    roles = [*"xyz"[: len(places[0])], "value"]
    group = {"file": "data.csv", "columns": {role: k for k, role in enumerate(roles, 1)}}
    problem = {
        "parameters": {"k": {"prior": "lognormal(0, 1)", "init": 1}} | more.get("parameters", {}),
        "model": {"type": "pde", "domain": domain, "equations": {"u": equation}} | more.get("model", {}),
        "observations": {"g": group | {"predict": predict, "noise": "normal(0.1)"} | more.get("group", {})},
    }
    desk.problem(json.dumps(problem), "".join(",".join(f"{c:.17g}" for c in (*p, 0)) + "\n" for p in places))


def predictions(desk, *changes, **options):
    return np.array(desk.solve(*settings(*changes), **options)["predictions"]["g"])


def scattered(dimension, count=400):
    return np.random.default_rng(1).uniform(size=(count, dimension))


def order(coarse, fine):
    return np.log2(np.linalg.norm(coarse) / np.linalg.norm(fine))


@pytest.mark.parametrize("kind", KINDS)
def test_a_manufactured_solution_converges_at_second_order(desk, kind):
    """Nonlinear diffusion, a flow, a reaction, and a flux, a value and an outflow."""
    solid = kind.endswith("hedra")
    exact = "(2 + cos(pi * x) * exp(y / 2)" + (" + z^2 / 2)" if solid else ")")
    ux, uy, uz = "(-pi * sin(pi * x) * exp(y / 2))", "(cos(pi * x) * exp(y / 2) / 2)", "z" if solid else "0"
    laplacian = f"((0.25 - pi^2) * cos(pi * x) * exp(y / 2) + {int(solid)})"
    equation = {
        "diffusion": "k + u",
        "velocity": [1, 0, 0][: 2 + solid],
        "source": f"{exact}^2 - u^2 + {ux} - (1 + {exact}) * {laplacian} - {ux}^2 - {uy}^2 - {uz}^2",
        "initial": 2,
        "boundary": {"x1": "outflow", "y1": {"flux": f"(1 + u) * {uy}"}, "all": {"value": exact}},
    }
    desk.write("m.msh", lattice(kind, 5 if solid else 12))
    pose(desk, MESH, equation, scattered(2 + solid), f"u - {exact}")
    errors = [predictions(desk, f"model.domain.refine={times}") for times in (0, 1)]
    assert order(*errors) == pytest.approx(2, abs=0.2) and np.abs(errors[1]).max() < 0.06


def test_heat_in_a_cylinder_converges_at_second_order(desk):
    exact = "exp(-t) * (1 + x^2) * cos(y)"
    equation = {"storage": 1, "diffusion": "k", "source": "-4 * exp(-t) * cos(y)", "initial": exact}
    desk.write("m.msh", lattice("mixed", 8))
    pose(desk, MESH | {"geometry": "cylindrical"}, equation | {"boundary": {"all": {"value": exact}}},
         scattered(2), f"u - {exact}", group={"at": {"t": 0.3}}, model={"time": {"rtol": 1e-7}})  # fmt: skip
    assert order(predictions(desk), predictions(desk, "model.domain.refine=1")) == pytest.approx(2, abs=0.2)


SAMPLES = {
    "annulus.msh": (0.3, 0.1),
    "gmsh-3d-ascii.msh2": (0.3, 0.4, 0.2),
    "gmsh-3d-binary-64.msh": (0.3, 0.4, 0.2),
    "hybrid_triquad.msh": (0.3, 0.1),
    "internal.msh": (0.3, 0.1),
    "mixedtriquad.msh": (0.2, 0.1),
    "square_bin_physnames.msh": (0.3, 0.1),
    "square_quad.msh": (0.3, 0.03),
    "tets-q2.msh": (-0.6, -0.7, 0.2),
}


@needs_shared
@pytest.mark.parametrize("name", SAMPLES)
def test_a_linear_solution_is_exact_on_other_peoples_meshes(desk, name):
    exact = "1 + 2 * x - 3 * y" + " + z" * (len(SAMPLES[name]) - 2)
    domain = {"mesh": str(SHARED / "meshes" / name), "refine": 1}
    pose(
        desk,
        domain,
        {"diffusion": "k", "boundary": {"all": {"value": exact}}},
        [SAMPLES[name]],
        f"u - ({exact})",
    )
    assert predictions(desk) == pytest.approx(0, abs=1e-10)


HALVES = {"diffusion": "k * c * soft_part + 4 * region_9 * whole"} | {
    "boundary": {"left side": {"value": 0}, "seam": {"flux": 1}, "2": {"flux": 2}}
}


@pytest.mark.parametrize("path", sorted(MESHES.glob("*.msh")), ids=lambda path: path.stem)
def test_every_format_gives_the_same_groups(desk, path):
    pose(desk, {"mesh": str(path)}, HALVES, [(0.25, 0.3), (0.5, 1), (1 + 1e-7, 0.4)])
    assert predictions(desk) == pytest.approx([0.75, 1.5, 1.75], abs=1e-12)


@pytest.mark.sanitized
def test_check_lists_the_parts_and_a_wrong_name_lists_the_right_ones(desk):
    pose(
        desk,
        {"mesh": str(MESHES / "curved-4.1.msh"), "regions": {"low": "y < 0.25 && soft_part"}},
        HALVES,
        [(0, 0)],
    )
    done = desk.call("check", "problem.yaml")
    for line in (
        "region +soft_part +area 0.5",
        "region +low +area 0.125",
        "seam +length 1, inside",
        "ends +length 2",
    ):
        assert re.search(line + "\n", done.stdout), done.stdout
    assert "triangles and" in done.stdout and "by their corners" in done.stderr
    for name, cause in [
        ("sean={value: 0}", "did you mean 'seam'? The domain has: all, corner, left side, seam, ends, 2"),
        ("whole={value: 0}", "is a region"),
        ("ends={flux: 1}", "share faces"),
        ("corner={flux: 1}", "can take only a value"),
        ("seam=outflow", "lies inside"),
        ("stray={value: 0}", "no elements"),
    ]:
        assert (
            cause
            in desk.call(
                "check", "problem.yaml", "--set", f"model.equations.u.boundary.{name}", status=2
            ).stderr
        )


def test_a_users_name_wins_over_a_regions(desk):
    pose(desk, {"mesh": str(MESHES / "text-4.1.msh")}, HALVES, [(0.25, 0.3)], "a + b",
         parameters={"a": "normal(7, 1)"}, group={"at": {"b": 20}})  # fmt: skip
    assert predictions(desk) == pytest.approx([27])


def test_an_annulus_matches_its_closed_form_up_to_its_curved_wall(desk):
    def place(out, around):
        return (1 + out) * np.cos(around * np.pi / 2), (1 + out) * np.sin(around * np.pi / 2)

    desk.write("m.msh", lattice("triangles", 40, place))
    places = [place(*p) for p in [*scattered(2, 50), (1, 0.31), (0, 0.31)]]
    equation = {"diffusion": "k", "boundary": {"x0": {"flux": 1}, "x1": {"value": 0}}}
    pose(desk, MESH, equation, places, "u + log(sqrt(x^2 + y^2) / 2)")
    assert predictions(desk) == pytest.approx(0, abs=5e-4)
    pose(desk, MESH, equation, [(0.7, 0.7)])
    assert (
        "data.csv:1: (0.7, 0.7) is outside the domain" in desk.call("check", "problem.yaml", status=2).stderr
    )


def test_upwinding_does_not_depend_on_which_way_a_channel_runs(desk):
    results = []
    for c, s in ((1, 0), (0.6, 0.8)):

        def place(along, across, c=c, s=s):
            return c * along - s * across / 50, s * along + c * across / 50

        desk.write("m.msh", lattice("mixed", 12, place))
        boundary = {"y0": {"value": 1}, "x0": {"value": 0}, "x1": "outflow"}
        pose(
            desk,
            MESH,
            {"diffusion": "5e-5 * k", "velocity": [c, s], "boundary": boundary},
            [place(0.5, 0.25)],
        )
        results.append(predictions(desk)[0])
    assert results[1] == pytest.approx(results[0], rel=1e-8) and results[0] == pytest.approx(0.48, abs=0.05)


def test_a_boundary_that_runs_along_the_axis_leaves_it_free(desk):
    desk.write("m.msh", re.sub(r"(?m)^(\d+ 1 2) 1 ", r"\1 2 ", lattice("quadrilaterals", 16)))
    equation = {"diffusion": "k", "source": 4, "boundary": {"x1": {"value": 0}}}
    pose(desk, MESH | {"geometry": "cylindrical"}, equation, [(0, 0.5)])
    assert predictions(desk) == pytest.approx([1], abs=0.01)


def test_nafems_t4(desk):
    """A plate cooled by convection on two sides. The benchmark gives 18.25 degrees."""
    desk.write("m.msh", lattice("triangles", [12, 20], lambda x, y: (0.6 * x, y)))
    cooled = {"flux": "-750 * u"}
    equation = {"diffusion": "52 * k", "boundary": {"y0": {"value": 100}, "x1": cooled, "y1": cooled}}
    pose(desk, MESH | {"refine": 4}, equation, [(0.6, 0.2)])
    assert predictions(desk) == pytest.approx([18.25], abs=0.005)


def test_multigrid_and_two_ranks_match_a_direct_solve(desk):
    desk.write("m.msh", lattice("tetrahedra", 6))
    equation = {"diffusion": "k + x", "source": 1, "boundary": {"x0": {"value": 0}, "z1": {"flux": "-u"}}}
    pose(desk, MESH | {"refine": 1}, equation, scattered(3, 20))
    direct = desk.solve("--", "-ksp_type", "preonly", "-pc_type", "lu")["predictions"]["g"]
    assert predictions(desk) == pytest.approx(direct, rel=1e-8)
    assert predictions(desk, before=[*MPIEXEC, "-n", "2"]) == pytest.approx(direct, rel=1e-8)


def test_fields_on_a_mesh_are_those_of_its_box(desk):
    fields = {"s": {"field": "matern", "prior": "normal(0, 1)", "length": 0.4, "modes": 3}}
    fields["b"] = {"field": "cells", "prior": "lognormal(0, 1)", "shape": [2, 2], "init": [1, 2, 3, 4]}
    equation = {"diffusion": "k * b * exp(s)", "source": 1, "boundary": {"all": {"value": 0}}}
    desk.write("at.csv", "name,value\ns[0],1\ns[1],-0.5\ns[2],2\n")
    desk.write("m.msh", lattice("quadrilaterals", 6, lambda x, y: (x, y)))
    results = []
    for domain in ({"x": [0, 1], "y": [0, 1], "cells": 6}, MESH):
        pose(desk, domain, equation, scattered(2, 9), "u + s / 100", parameters=fields)
        results.append(desk.solve("--at", "at.csv")["predictions"]["g"])
    assert results[1] == pytest.approx(results[0], rel=1e-11)
    desk.run("sampler={draws: 20, warmup: 20, survey: false}")
    (desk.path / "m.msh").unlink()  # the run has its own copy
    desk.call("report", "out")
    report, vtk = desk.read("out/report.html"), desk.read("out/fields.vtk")
    assert "needs gnuplot" not in report and ">x0<" in report and "sensors" in report
    assert "POINTS 49 double" in vtk and "CELLS 36 180" in vtk and "s_mean 1 49" in vtk and "b_sd 1 36" in vtk
    with netCDF4.Dataset(desk.path / "out/posterior.nc") as file:
        assert file["fields"]["s_mean"].shape == file["fields"]["s_y"].shape == (49,)


NODES = ["1 0 0 0", "2 1 0 0", "3 0 1 0", "4 1 1 0", "5 2 0 0", "6 2 1 0", "7 0 0 1"]
WHOLE = mesh_text(NODES, ["1 2 0 1 2 3", "2 2 0 2 4 3"])
DAMAGED = {
    "cut short": (WHOLE[:-20], "cut short"),
    "binary, cut short": ((MESHES / "binary-4.1.msh").read_bytes()[:2500], "cut short"),
    "a word": (WHOLE.replace("4 1 1 0", "4 1 one 0"), r"m.msh:12: .*'one'"),
    "a geometry": ("Point(1) = {0, 0, 0};\n", "no Gmsh mesh"),
    "version": (WHOLE.replace("2.2", "4"), "version 4.1 or 2.2"),
    "no node": (mesh_text(NODES, ["1 2 0 1 2 9"]), "node 9, which is not listed"),
    "flat": (mesh_text(NODES, ["8 2 0 1 2 5"]), "element 8, near .* is flat"),
    "twisted": (mesh_text(NODES, ["8 3 0 1 2 3 4"]), "twisted"),
    "folded": (mesh_text(NODES, ["1 2 0 1 2 3", "2 2 0 1 2 4"]), "overlaps"),
    "apart": (mesh_text(NODES, ["1 2 0 1 2 3", "2 2 0 4 5 6"]), "share no face"),
    "prism": (mesh_text(NODES, ["1 6 0 1 2 3 4 5 6"]), "prisms"),
    "lines only": (mesh_text(NODES, ["1 1 0 1 2"]), "Physical Surface"),
    "upright": (mesh_text(NODES, ["1 2 0 1 2 7"]), "constant z"),
    "loose line": (mesh_text(NODES, ["1 2 0 1 2 3", "2 2 0 2 4 3", "3 1 1 5 1 4"]), "no cell's face"),
}


@pytest.mark.sanitized
@pytest.mark.parametrize("name", DAMAGED)
def test_a_bad_mesh_gets_a_plain_message(desk, name):
    desk.write("m.msh", DAMAGED[name][0])
    pose(desk, MESH, {"diffusion": "k", "source": "-u"}, [(0.1, 0.1)])
    error = desk.call("check", "problem.yaml", status=2).stderr
    assert re.search(DAMAGED[name][1], error) and "m.msh" in error, error


def test_stretches_put_nodes_where_their_ratios_say(desk):
    """A 1-D solution is exact at the nodes, and only there."""
    domain = {"x": {"edges": [0, 7, 10], "cells": [3, 2], "ratio": [4, 0.5]}}
    equation = {"diffusion": "k", "source": 2, "boundary": {"all": {"value": 0}}}
    pose(desk, domain, equation, [(1,), (3,), (7,), (9,), (5,)], "x * (10 - x) - u")
    assert predictions(desk) == pytest.approx([0, 0, 0, 0, 4], abs=1e-12)


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_wave_goes_round_a_periodic_box(desk, dimension):
    exact = "exp(-0.4 * pi^2 * t) * sin(2 * pi * (x - t))"
    domain = {"x": [0, 1], "periodic": ["x"], "cells": 20}
    domain |= {"y": {"edges": [0, 0.3, 1], "cells": 2, "ratio": 3}} if dimension == 2 else {}
    equation = {"storage": "k", "diffusion": 0.1, "velocity": [1, 0][:dimension], "initial": exact}
    pose(
        desk,
        domain,
        equation,
        scattered(dimension),
        f"u - {exact}",
        group={"at": {"t": 0.4}},
        model={"time": {"rtol": 1e-7}},
    )
    assert order(predictions(desk), predictions(desk, "model.domain.cells=40")) == pytest.approx(2, abs=0.1)
    assert (
        "periodic"
        in desk.call(
            "check", "problem.yaml", "--set=model.equations.u.boundary.x_min={value: 0}", status=2
        ).stderr
    )
