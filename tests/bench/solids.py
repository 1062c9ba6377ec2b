"""A clamped cube under its own weight, solved by rculmc and by scikit-fem on the same mesh."""

import json
import resource
import subprocess
import time
from pathlib import Path

import meshing
import numpy as np
import pyamg
import skfem
from scipy.sparse.linalg import cg
from skfem.models.elasticity import lame_parameters, linear_elasticity

# Each has 3 * 33^3 = 107,811 unknowns, and its quadrature is the lowest that is exact.
CASES = [
    ("hexahedra", 1, 32, skfem.ElementHex1, 2),
    ("hexahedra", 2, 16, skfem.ElementHex2, 4),
    ("tetrahedra", 1, 32, skfem.ElementTetP1, 1),
    ("tetrahedra", 2, 16, skfem.ElementTetP2, 2),
]
YOUNG, POISSON, TOLERANCE = 200, 0.3, 1e-11


def write_problem(scratch: Path, kind: str, order: int, cells: int) -> Path:
    domain, wall = f"x: [0, 1], y: [0, 1], z: [0, 1], cells: {cells}", "x_min"
    if kind == "tetrahedra":
        (scratch / "m.msh").write_text(meshing.lattice(kind, cells, place=lambda *point: point))
        domain, wall = "mesh: m.msh", "x0"
    (scratch / "solid.yaml").write_text(
        "parameters: {k: 'lognormal(0, 1)'}\n"
        f"model: {{type: pde, domain: {{{domain}, order: {order}}}, equations: {{u: {{"
        f"elastic: {{young: {YOUNG} * k, poisson: {POISSON}}}, source: [0, 0, -1], "
        f"boundary: {{{wall}: {{value: [0, 0, 0]}}}}}}}}}}\n"
        "derived: {sag: {predict: u_z, at: {x: 1, y: 1, z: 1}}}"
    )
    return scratch / "solid.yaml"


def by_rculmc(program: Path, problem: Path) -> tuple[float, float]:
    """The corner's sag, and the CPU time of the whole process."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = json.loads(subprocess.check_output([program, "solve", problem, "--json"]))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return result["derived"]["sag"], sum(after[:2]) - sum(before[:2])


def make_mesh(kind: str, cells: int) -> skfem.Mesh:
    ticks = np.linspace(0, 1, cells + 1)
    if kind == "hexahedra":
        return skfem.MeshHex.init_tensor(ticks, ticks, ticks)
    corners = np.indices((cells,) * 3).reshape(3, -1, 1, 1)
    steps = np.moveaxis(meshing.pieces((0, 0, 0), range(3), True), 2, 0)[:, None]
    vertices = np.ravel_multi_index(tuple(corners + steps), (cells + 1,) * 3).reshape(-1, 4)
    return skfem.MeshTet(ticks[np.indices((cells + 1,) * 3).reshape(3, -1)], vertices.T.copy())


def rigid_motions(points: np.ndarray) -> np.ndarray:
    moves = [np.broadcast_to(axis, points.shape) for axis in np.eye(3)]
    return np.column_stack([m.ravel() for m in (*moves, *(np.cross(axis, points) for axis in np.eye(3)))])


def by_scikit_fem(mesh: skfem.Mesh, element: type, degree: int) -> tuple[float, float, float]:
    """The corner's sag, and the CPU times of assembly and solve."""
    start = time.process_time()
    basis = skfem.Basis(mesh, skfem.ElementVector(element()), intorder=degree)
    matrix = linear_elasticity(*lame_parameters(YOUNG, POISSON)).assemble(basis)
    load = skfem.LinearForm(lambda v, _: -v[2]).assemble(basis)
    free = np.flatnonzero(basis.doflocs[0] > 1e-9)
    matrix, points = matrix[free][:, free], basis.doflocs[:, free[::3]].T
    assembled = time.process_time()
    levels = pyamg.smoothed_aggregation_solver(
        matrix.tobsr((3, 3)), rigid_motions(points), improve_candidates=None, max_coarse=100
    )
    solution, failure = cg(levels.levels[0].A, load[free], rtol=TOLERANCE, M=levels.aspreconditioner())
    if failure:
        raise RuntimeError("scikit-fem's solve did not converge")
    sag = solution[3 * points.sum(axis=1).argmax() + 2]
    return sag, assembled - start, time.process_time() - assembled


def compare(program: Path, scratch: Path) -> None:
    for kind, order, cells, element, degree in CASES:
        problem = write_problem(scratch, kind, order, cells)
        sag, ours = by_rculmc(program, problem)
        their_sag, assembly, solve = by_scikit_fem(make_mesh(kind, cells), element, degree)
        print(
            f"{kind} of order {order}: rculmc {ours:.2f} s; scikit-fem {assembly:.1f} + {solve:.1f} s, "
            f"{(assembly + solve) / ours:.1f} times as long; sags differ by {abs(sag / their_sag - 1):.0e}",
            flush=True,
        )
