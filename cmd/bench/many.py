"""Times POT on square images, and prints one JSON object.

Arguments: "divergences" or "barycenter", the images' side, lambda. Standard
input holds their weights, as little-endian doubles.
"""

import itertools
import json
import resource
import sys
import time

import numpy as np
import ot
from numpy.typing import NDArray

Array = NDArray[np.float64]


def divergences(images: Array, lam: float) -> dict[str, object]:
    """Returns the mean divergence. Each image is solved against itself once."""
    side = images.shape[1]
    points = (np.indices((side, side)).reshape(2, -1).T + 0.5) / side
    cost, weights = ot.dist(points, points), images.reshape(len(images), -1)

    def value(a: Array, b: Array) -> float:
        _, log = ot.sinkhorn(a, b, cost, 1 / lam, stopThr=1e-6, numItermax=100_000, log=True)
        return float(a @ np.log(log["u"] / a) + b @ np.log(log["v"] / b)) / lam

    own = [value(a, a) for a in weights]
    pairs = itertools.combinations(range(len(images)), 2)
    return {"Value": np.mean([value(weights[i], weights[j]) - (own[i] + own[j]) / 2 for i, j in pairs])}


def barycenter(images: Array, lam: float) -> dict[str, object]:
    side = images.shape[1]
    reg = (side / (side - 1)) ** 2 / lam  # POT puts the outermost pixels at 0 and 1
    return {"Weights": ot.bregman.convolutional_barycenter2d_debiased(images, reg).ravel().tolist()}


def main() -> None:
    work = {"divergences": divergences, "barycenter": barycenter}[sys.argv[1]]
    side, lam = int(sys.argv[2]), float(sys.argv[3])
    images = np.frombuffer(sys.stdin.buffer.read(), "<f8").reshape(-1, side, side)
    start = time.perf_counter()
    result = work(images, lam)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1024 if sys.platform == "linux" else 1)
    print(json.dumps({"Seconds": seconds, "Bytes": peak, **result}))


if __name__ == "__main__":
    main()
