"""Fits the triangular matrices of solver/time/radau_stages.c, and prints them.

For m y'' + c y' + k y = 0 and a step of 1, a sweep multiplies the error by
G = I - (m + c T + k U)^-1 (m + c A + k A^2). T and U are lower triangular, with the diagonals d and d^2.
They minimise a smooth maximum of the norm of a power of G, over waves, damping and decay of any stiffness.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy.optimize import minimize

STAGES = 5
NODES = np.sort((legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real + 1) / 2)
POWERS = np.vander(NODES, STAGES, increasing=True)
A = (POWERS * NODES[:, None] / np.arange(1, STAGES + 1)) @ np.linalg.inv(POWERS)
ONE, BELOW = np.eye(STAGES), np.tril_indices(STAGES, -1)


def equations() -> np.ndarray:
    """Rows of m, c, k and a weight. The last kind is a wave written as first-order equations."""
    rows: list[tuple[complex, ...]] = []
    for z in [1, 2, 3, 4, 5, 6, 7, 8, 10, 13, 20, 50, 1e4]:
        rows += [(1, 2 * damping * z, z * z, 1) for damping in (0, 0.3, 1, 4)]
        rows += [(0, 1, z, 1), (1, z, 0, 1), (1, z, 0, 1)]
        rows += [(1, 1j * z, 0, 0.7)] if z < 11 else []
    return np.array(rows).T[:, :, None, None]


M, C, K, WEIGHT = equations()


def matrices(free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    once, twice = free[0] * ONE, free[0] ** 2 * ONE
    once[BELOW], twice[BELOW] = np.split(free[1:], 2)
    return once, twice


def sweep(free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    once, twice = matrices(free)
    inverse = np.linalg.inv(M * ONE + C * once + K * twice)
    return ONE - inverse @ (M * ONE + C * A + K * A @ A), inverse


def cost(free: np.ndarray, count: int) -> tuple[float, np.ndarray]:
    """The logarithm of the summed norms after `count` sweeps, and its gradient."""
    errors, inverse = sweep(free)
    powers = [np.linalg.matrix_power(errors, k) for k in range(count + 1)]
    squares = (abs(powers[count]) ** 2).sum((1, 2), keepdims=True)
    norms = np.sqrt(squares) * WEIGHT.real**count
    adjoint = powers[count].conj().transpose(0, 2, 1)
    slope = sum(powers[count - 1 - k] @ adjoint @ powers[k] for k in range(count))
    slope = (ONE - errors) @ slope @ inverse * norms / norms.sum() / squares / count
    once, twice = (C * slope).sum(0).real.T, (K * slope).sum(0).real.T
    diagonal = np.trace(once) + 2 * free[0] * np.trace(twice)
    return np.log(norms.sum()) / count, np.r_[diagonal, once[BELOW], twice[BELOW]]


def fit(diagonal: float) -> np.ndarray:
    guess = np.tril(A, -1) + diagonal * ONE
    free = np.r_[diagonal, guess[BELOW], (guess @ guess)[BELOW]]
    for count in (3, 6, 10):
        free = minimize(cost, free, args=(count,), jac=True, method="BFGS", options={"maxiter": 250}).x
    return np.asarray(free)


def main() -> None:
    """The cost has many local minima."""
    free = min(map(fit, np.linspace(0.16, 0.3, 15)), key=lambda free: cost(free, 10)[0])
    np.set_printoptions(precision=5, suppress=True)
    print(*matrices(free), sep="\n")
    print("largest spectral radius:", abs(np.linalg.eigvals(sweep(free)[0])).max())


if __name__ == "__main__":
    main()
