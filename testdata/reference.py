"""Prints reference.json, from dense matrices in NumPy's long double.

It shares no code with massdist. Run: python3 reference.py > reference.json
"""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.longdouble]

POINTS = (1200, 1000)
SCALE = 0.5
ETA1, ETA2 = 1, 2
ROWS = 4

KERNELS: dict[str, Callable[[Array], Array]] = {
    "gauss": lambda d: np.exp(-((d / SCALE) ** 2)),
    "imq": lambda d: 1 / np.sqrt(d**2 + SCALE**2),
    "laplace": lambda d: np.exp(-d / SCALE),
    "energy": lambda d: -d,
}


@dataclass
class Cloud:
    points: Array
    weights: Array


def cloud(n: int, dim: int, seed: int, shift: float) -> Cloud:
    """Draws the points, then the weights, from a generator that any language can repeat."""
    state, draws = seed, []
    for _ in range(n * (dim + 1)):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        draws.append((state >> 32) / 2**32)
    values = np.array(draws, dtype=np.longdouble)
    return Cloud(values[: n * dim].reshape(n, dim) + shift, values[n * dim:] / 512)


def distances(a: Cloud, b: Cloud) -> Array:
    return np.sqrt(((a.points[:, None] - b.points[None]) ** 2).sum(axis=2))


def kl(p: Array, q: Array) -> np.longdouble:
    return (p * np.log(p / q) - p + q).sum()


def kernel_values(name: str, mu: Cloud, nu: Cloud) -> dict[str, object]:
    k = KERNELS[name]
    p, q = mu.weights / mu.weights.sum(), nu.weights / nu.weights.sum()
    cross = k(distances(mu, nu))
    squared = p @ k(distances(mu, mu)) @ p - 2 * p @ cross @ q + q @ k(distances(nu, nu)) @ q
    return {"kernel": name, "rows": [float(s) for s in cross[:ROWS] @ nu.weights], "mmd2": float(squared)}


def transport_values(r: int, lam: int, mu: Cloud, nu: Cloud) -> dict[str, object]:
    """Runs the plain Sinkhorn iteration, and evaluates the primal objective of its plan."""
    a, b = mu.weights, nu.weights
    cost = distances(mu, nu) ** r
    gibbs = np.exp(-lam * cost)
    power1, power2 = (np.longdouble(eta * lam) / (eta * lam + 1) for eta in (ETA1, ETA2))
    v = np.ones_like(b)
    for _ in range(600):  # each sweep shrinks the error by power1 * power2, so to below 1e-19
        u = gibbs.dot(b * v) ** -power1
        v = (a * u).dot(gibbs) ** -power2
    plan = np.outer(a * u, b * v) * gibbs
    transport = (plan * cost).sum()
    penalty = ETA1 * kl(plan.sum(axis=1), a) + ETA2 * kl(plan.sum(axis=0), b)
    value = transport + kl(plan, np.outer(a, b)) / lam + penalty
    return {"r": r, "lambda": lam, "value": float(value), "transport": float(transport), "mass": float(plan.sum())}


def case(dim: int) -> dict[str, object]:
    mu, nu = cloud(POINTS[0], dim, 1, 0), cloud(POINTS[1], dim, 2, 0.125)
    return {
        "dim": dim,
        "kernels": [kernel_values(name, mu, nu) for name in KERNELS],
        "transports": [transport_values(r, lam, mu, nu) for r, lam in ((1, 5), (2, 20))],
    }


if __name__ == "__main__":
    print(json.dumps([case(dim) for dim in (1, 2, 3)], indent=1))
