"""Maximum mean discrepancy, and the kernel sums beneath it."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ._arrays import Floats, clouds, real, rows
from ._results import Gradients, Result, ask, follow_up, gradients_of


class MMD(Result):
    """A maximum mean discrepancy, and the outcome of its test."""

    mmd2: float
    mmd: float | None  # None where the unbiased mmd2 is negative
    error: float
    kernel: str
    scale: float | None
    p_value: float | None = None  # None without permutations

    def witness(self, at: ArrayLike) -> Floats:
        """The function that tells the clouds apart, at some points. It is positive where x has more mass."""
        return follow_up("witness", self._answer, {"at": rows("at", at)})["witness"]

    def gradients(self) -> Gradients:
        """Those of the biased mmd2."""
        return gradients_of(self._answer)


def mmd(
    x: ArrayLike, y: ArrayLike, a: ArrayLike | None = None, b: ArrayLike | None = None, *,
    kernel: str = "gauss", scale: float | None = None, permutations: int | None = None,
    exponent: float | None = None, unbiased: bool = False, slices: int | None = None, seed: int = 1,
    tol: float | None = None, method: str = "auto", threads: int | None = None, max_memory: int | None = None,
) -> MMD:
    """Compares two clouds under a kernel, as `massdist mmd` does.

    Args:
        x, y, a, b: As for `transport`.
        kernel: gauss, laplace, imq, energy, matern32, matern52, or power with an exponent.
        scale: The kernel's length, by default the median distance. The Gauss kernel is exp(-(d/scale)**2).
        permutations: Tests whether two unweighted samples differ, and gives `p_value`.
        unbiased: Leaves out each point's pair with itself.
        slices: Estimates from so many random directions, in linear time in any dimension.
        seed, tol, method, threads, max_memory: As the command's flags.
    """
    options = {
        "kernel": kernel, "scale": scale, "permutations": permutations, "exponent": exponent, "unbiased": unbiased,
        "slices": slices, "seed": seed, "tol": tol, "method": method, "threads": threads, "max_memory": max_memory,
    }
    return ask(MMD, "mmd", options, clouds({"x": x, "y": y}, {"a": a, "b": b}))


def kernel_sum(
    sources: ArrayLike, targets: ArrayLike, weights: ArrayLike, kernel: str = "gauss", scale: float | None = None, *,
    exponent: float | None = None, gradient: bool = False,
    tol: float | None = None, method: str = "auto", threads: int | None = None, max_memory: int | None = None,
) -> Floats:
    """Returns K @ weights, where K has the kernel of the distance from each target to each source.

    Args:
        weights: Numbers of any sign for each source: a vector, or a column for each of several sums.
        kernel: One of those of `mmd`, or inverse with an exponent, log, multiquadric or thinplate.
        scale: The kernel's length, which must be given if it has one.
        gradient: Returns the gradients at the targets instead, with the coordinates as the second axis.
        tol: Each sum is within tol * max|K| * sum|weights|. By default it is 1e-9.
    """
    options = {
        "kernel": kernel, "scale": scale, "exponent": exponent, "gradient": gradient,
        "tol": tol, "method": method, "threads": threads, "max_memory": max_memory,
    }
    given = real("weights", weights)
    arrays = clouds({"sources": sources, "targets": targets}, {"weights": given})
    sums: Floats = ask(Result, "kernel_sum", options, arrays).sums
    return sums if given.ndim == 2 else sums[..., 0]
