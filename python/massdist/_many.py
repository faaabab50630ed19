"""Many clouds: a matrix of their distances, and their average."""

from __future__ import annotations

from typing import Iterable, Sequence

from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Floats, numbered, real
from ._results import Result, ask


class Matrix(Result):
    """The values between clouds. One that has not converged is NaN, and listed in `unconverged`."""

    values: Floats
    metric: str
    error: float


class Barycenter(Result):
    """An average, with a row of `coordinates` for each of its `weights`. Those of images have the images' shape."""

    coordinates: Floats
    weights: Floats
    value: float
    divergences: list[float]


def matrix(
    clouds: Iterable[ArrayLike], weights: Iterable[ArrayLike | None] | None = None, *,
    metric: str = "divergence", against: ArrayLike | None = None, against_weights: ArrayLike | None = None,
    blur: float | None = None, reach: float | None = None, r: float | None = None,
    lambda_: float | None = None, eta: float | None = None,
    kernel: str | None = None, scale: float | None = None, exponent: float | None = None,
    unbiased: bool | None = None, slices: int | None = None, seed: int | None = None,
    tol: float | None = None, max_iter: int | None = None, method: str | None = None,
    threads: int | None = None, max_memory: int | None = None,
) -> Matrix:
    """Compares every two clouds, or each with a reference, as `massdist matrix` does.

    Args:
        clouds, weights: The points of each cloud, and its weights or None.
        metric: "divergence", which takes the keywords of `transport`; "mmd", which gives MMD² and takes those of
            `mmd`; or "wasserstein", the exact cost, which takes r. The defaults follow all the clouds together.
        against, against_weights: A reference. The values are then a single row.
    """
    options = {
        "metric": metric, "blur": blur, "reach": reach, "r": r, "lambda": lambda_, "eta": eta,
        "kernel": kernel, "scale": scale, "exponent": exponent, "unbiased": unbiased, "slices": slices, "seed": seed,
        "tol": tol, "max_iter": max_iter, "method": method, "threads": threads, "max_memory": max_memory,
    }
    points, masses = _listed(clouds, weights)
    if against is not None:
        points["against"] = against
    return ask(Matrix, "matrix", options, _arrays.clouds(points, {**masses, "against_weights": against_weights}))


def _listed(
    clouds: Iterable[ArrayLike], weights: Iterable[ArrayLike | None] | None
) -> tuple[dict[str, ArrayLike], dict[str, ArrayLike | None]]:
    points, masses = numbered("clouds", clouds), numbered("weights", weights)
    if weights is not None and len(masses) != len(points):
        raise ValueError(f"weights has {len(masses)} items, for {len(points)} clouds")
    return points, masses


def barycenter(
    clouds: Iterable[ArrayLike], weights: Iterable[ArrayLike | None] | None = None, *,
    shares: Sequence[float] | Floats | None = None, points: int | None = None, images: bool = False,
    blur: float | None = None, reach: float | None = None, lambda_: float | None = None, eta: float | None = None,
    tol: float | None = None, max_iter: int | None = None, method: str = "auto",
    threads: int | None = None, max_memory: int | None = None,
) -> Barycenter:
    """Averages clouds by moving their mass, as `massdist barycenter` does.

    Args:
        clouds, weights: The points of each cloud, and its weights or None.
        shares: How much each counts. By default all count alike.
        points: How many the average has. By default as many as the largest cloud, up to 20,000.
        images: Each of the clouds is instead the pixels of an image or a volume, whose longest side has the length 1.
        blur, reach, lambda_, eta: As for `transport`. The default blur is a fifth of that there.
        tol: How far the value may be from the minimum, relative to itself. By default it is 1e-3.
    """
    options = {
        "shares": shares, "points": points, "blur": blur, "reach": reach, "lambda": lambda_, "eta": eta,
        "tol": tol, "max_iter": max_iter, "method": method, "threads": threads, "max_memory": max_memory,
    }
    given, masses = _listed(clouds, weights)
    if not images:
        return ask(Barycenter, "barycenter", options, _arrays.clouds(given, masses))
    pixels = {name: real(name, image) for name, image in given.items()}
    shapes = sorted({image.shape for image in pixels.values()})
    if len(shapes) != 1:
        raise ValueError(f"clouds must be images of one shape, but has the shapes {shapes}")
    flat = {name: image.ravel() for name, image in pixels.items()}
    return ask(Barycenter, "barycenter", {**options, "shape": shapes[0]}, _arrays.clouds(flat, masses))
