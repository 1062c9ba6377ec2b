"""Writes Gmsh files of distorted lattices, in every kind of cell."""

import itertools

import numpy as np

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
TYPES = {(1, 2): 1, (2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 8): 5}  # by dimension and vertices
# Their second-order types, and the vertices around each further node.
MIDDLES = {
    (1, 2): (8, "01"),
    (2, 3): (9, "01 12 20"),
    (2, 4): (10, "01 12 23 30 0123"),
    (3, 4): (11, "01 12 20 30 32 31"),
    (3, 8): (12, "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567"),
}


def pieces(corner, axes, simplices):
    """The elements of one square or cube. Simplices follow Kuhn's rule, so neighbours match."""

    def vertex(steps):
        return tuple(
            c + sum(s for a, s in zip(axes, steps, strict=True) if a == k) for k, c in enumerate(corner)
        )

    count = len(axes)
    if simplices or count == 1:
        return [
            [vertex([int(k in order[:taken]) for k in range(count)]) for taken in range(count + 1)]
            for order in itertools.permutations(range(count))
        ]
    return [[vertex(s) for s in (SQUARE if count == 2 else [(*s, z) for z in (0, 1) for s in SQUARE])]]


def turned(nodes, turns):
    """The same quadrilateral or hexahedron, with its vertices listed from another corner."""
    quarter = {4: [[1, 2, 3, 0], [0, 3, 2, 1]], 8: [[1, 2, 3, 0, 5, 6, 7, 4], [3, 2, 6, 7, 0, 1, 5, 4]]}
    for turn in turns:
        nodes = [nodes[k] for k in quarter[len(nodes)][turn]]
    return nodes


def with_middles(dimension, nodes):
    """The nodes of a second-order element, on a lattice that has halves."""
    return nodes + [
        tuple(np.mean([nodes[int(k)] for k in around], axis=0))
        for around in MIDDLES[dimension, len(nodes)][1].split()
    ]


def lattice(kind, cells, place=None, curved=False, shuffled=False):
    """The unit square or cube, with sides x0, x1, y0, ...; `place` maps it elsewhere."""
    dimension = 3 if kind in ("tetrahedra", "hexahedra") else 2
    counts = [cells] * dimension if isinstance(cells, int) else cells
    indices = list(itertools.product(*(np.arange(0, count + 0.1, 0.5 if curved else 1) for count in counts)))
    numbers = {index: 3 * k + 7 for k, index in enumerate(indices)}
    points = np.array(indices) / counts
    if not place:
        points += 0.05 * np.prod(np.sin(2 * np.pi * points), axis=1, keepdims=True).round(15)
    points = np.array([[*(place(*p) if place else p), 0][:3] for p in points])
    elements, random = [], np.random.default_rng(1)
    for corner in itertools.product(*map(range, counts)):
        simplices = kind in ("triangles", "tetrahedra") or (kind == "mixed" and sum(corner) % 2)
        turns = random.integers(2, size=9) if shuffled and not simplices else []
        elements += [
            (dimension, 99, turned(nodes, turns)) for nodes in pieces(corner, range(dimension), simplices)
        ]
        for axis, end in itertools.product(range(dimension), (0, 1)):
            if corner[axis] == end * (counts[axis] - 1):
                start = tuple(c + end * (k == axis) for k, c in enumerate(corner))
                faces = pieces(start, [a for a in range(dimension) if a != axis], simplices)
                elements += [(dimension - 1, 1 + 2 * axis + end, nodes) for nodes in faces]
    names = [f'{dimension - 1} {1 + k} "{"xyz"[k // 2]}{k % 2}"' for k in range(2 * dimension)]
    return mesh_text(
        [f"{n} {x:.17g} {y:.17g} {z:.17g}" for n, (x, y, z) in zip(numbers.values(), points, strict=True)],
        [
            f"{k} {MIDDLES[d, len(nodes)][0] if curved else TYPES[d, len(nodes)]} 2 {group} 1 "
            + " ".join(str(numbers[n]) for n in (with_middles(d, nodes) if curved else nodes))
            for k, (d, group, nodes) in enumerate(elements, 1)
        ],
        names,
    )


def mesh_text(nodes, elements, names=()):
    sections = {"PhysicalNames": names, "Nodes": nodes, "Elements": elements}
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"]) for name, lines in sections.items()
    )
