"""Optimal transport, and its plan."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Floats, clouds, real, rows
from ._library import Answer
from ._results import Figures, Gradients, Result, ask, follow_up, gradients_of


class Plan:
    """The matrix of the masses that go from each point of x to each point of y.

    It is never stored whole. `plan @ v` and `u @ plan` take vectors or matrices, and scipy's aslinearoperator takes it.
    """

    dtype = np.dtype(np.float64)
    __array_ufunc__ = None  # so that NumPy leaves `u @ plan` to us

    def __init__(self, answer: Answer, shape: tuple[int, int], transposed: bool = False) -> None:
        self._answer, self._transposed = answer, transposed
        self.shape = shape

    def __repr__(self) -> str:
        return f"Plan({self.shape[0]} × {self.shape[1]})"

    @property
    def T(self) -> Plan:
        """The plan from y to x."""
        return Plan(self._answer, (self.shape[1], self.shape[0]), not self._transposed)

    def __matmul__(self, v: ArrayLike) -> Floats:
        given = real("v", v)
        product = follow_up("apply", self._answer, {"v": rows("v", given)}, transpose=self._transposed)["product"]
        return product if given.ndim == 2 else product[:, 0]

    def __rmatmul__(self, u: ArrayLike) -> Floats:
        return (self.T @ real("u", u).T).T

    def matvec(self, v: ArrayLike) -> Floats:
        return self @ v

    def rmatvec(self, u: ArrayLike) -> Floats:
        return self.T @ u

    def map(self) -> Floats:
        """Where each row's point goes on average: the barycentric map."""
        return follow_up("map", self._answer, transpose=self._transposed)["map"]

    def entries(self, threshold: float | None = None) -> tuple[Floats, tuple[NDArray[np.int64], NDArray[np.int64]]]:
        """(masses, (rows, columns)), as `scipy.sparse.coo_array(plan.entries(), shape=plan.shape)` takes them.

        Masses below the threshold are left out. By default that is 1e-7 of the whole, and an exact plan is complete.
        """
        found = follow_up("entries", self._answer, transpose=self._transposed, threshold=threshold)
        return found["masses"], (found["rows"].astype(np.int64), found["columns"].astype(np.int64))


class Transport(Result):
    """The solution of a transport problem. `a` and `b` have each side's `potential` and `marginal`."""

    value: float
    error: float
    transport: float
    mass: float
    divergence: float  # only with debias
    converged: bool
    lambda_: float
    summary: Figures
    a: Figures
    b: Figures

    @property
    def plan(self) -> Plan:
        return Plan(self._answer, (self.a.points, self.b.points))

    def map(self) -> Floats:
        """Where each point of x goes on average. `plan.T.map()` has the same for y."""
        return self.plan.map()

    def gradients(self) -> Gradients:
        """Those of the divergence if there is one, and otherwise of the value."""
        return gradients_of(self._answer)


def transport(
    x: ArrayLike, y: ArrayLike, a: ArrayLike | None = None, b: ArrayLike | None = None, *,
    blur: float | None = None, reach: float | None = None, r: float = 2,
    exact: bool = False, partial: bool = False, debias: bool = False, tol: float | None = None,
    mass: float | None = None, lambda_: float | None = None,
    eta: float | None = None, eta1: float | None = None, eta2: float | None = None,
    max_iter: int | None = None, method: str = "auto", threads: int | None = None, max_memory: int | None = None,
) -> Transport:
    """Moves the mass at the points x onto that at y, as `massdist uot` does.

    Args:
        x, y: A row for each point. An array of one axis is points on a line.
        a, b: The points' weights. By default each of n points weighs 1/n.
        blur: The distance over which a point's mass spreads. Or give lambda_, which is 1/blur**r.
        reach: How far mass is worth moving. np.inf is balanced transport. Or give eta, which is reach**r,
            or eta1 and eta2 for the two sides. By default both lengths follow the box around the points.
        r: The cost is the distance to this power.
        exact: Solves without any blur.
        partial: No point sends more than it has, and nothing moves beyond the reach. With mass, just so much moves.
        debias: Also finds the Sinkhorn divergence, which is 0 for equal clouds.
        tol: The relative error of the value, by default 1e-6.
        max_iter, method, threads, max_memory: As the command's flags. The memory is in bytes.

    Raises:
        ValueError: The input is bad.
        NotConverged: The error is above the tolerance. It carries the result.
    """
    options = {
        "blur": blur, "reach": reach, "r": r, "exact": exact, "partial": partial, "debias": debias, "tol": tol,
        "mass": mass, "lambda": lambda_, "eta": eta, "eta1": eta1, "eta2": eta2,
        "max_iter": max_iter, "method": method, "threads": threads, "max_memory": max_memory,
    }
    return ask(Transport, "transport", options, clouds({"x": x, "y": y}, {"a": a, "b": b}))
