"""Times Gauss MMD and its permutations in NumPy, and prints one JSON object.

Arguments: n, dimension, scale, permutations, and "true" for single precision.
Standard input holds the points of both sides as little-endian doubles.
"""

import json
import resource
import sys
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]

BAND = 1024  # rows at a time


def forms(z: Array, scale: float, permutations: int) -> Array:
    """MMD² of the given labelling and of random ones. Each pair is taken once, and shared by them all."""
    rng = np.random.default_rng(1)
    given = np.repeat([2 / len(z), -2 / len(z)], len(z) // 2).astype(z.dtype)
    w = np.stack([given] + [rng.permutation(given) for _ in range(permutations)], axis=1)
    z = z / z.dtype.type(scale)
    norms = np.einsum("ij,ij->i", z, z)
    total = np.zeros(permutations + 1)
    for lo in range(0, len(z), BAND):
        hi = min(lo + BAND, len(z))
        k = (2 * z[lo:hi]) @ z[:hi].T
        k -= norms[lo:hi, None]
        k -= norms[:hi]
        np.exp(k, out=k)
        rows = 2 * (k[:, :lo] @ w[:lo]) + k[:, lo:] @ w[lo:hi]
        total += (w[lo:hi] * rows).sum(axis=0, dtype=np.float64)
    return total


def main() -> None:
    n, dim, scale, permutations = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])
    z = np.frombuffer(sys.stdin.buffer.read(), "<f8").reshape(2 * n, dim)
    z = z.astype("f4" if sys.argv[5] == "true" else "f8")
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        start = time.perf_counter()
        value = float(forms(z, scale, permutations)[0])
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1024 if sys.platform == "linux" else 1)
    print(json.dumps({"Seconds": min(times), "Bytes": peak, "Value": value}))


if __name__ == "__main__":
    main()
