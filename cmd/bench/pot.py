"""Times one of POT's solvers, and prints one JSON object.

Arguments: uot n dimension lambda eta, or exact n dimension r. Standard input holds,
as little-endian doubles, the points and weights of one measure and then of the other.
"""

import inspect
import json
import resource
import sys
import time
from typing import Callable

import numpy as np
import ot
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

Array = NDArray[np.float64]


def uot(x: Array, a: Array, y: Array, b: Array, lam: float, eta: float) -> float:
    # Every version of POT can regularise against all ones; this shift of the cost makes that a ⊗ b.
    shift_a, shift_b = np.log(a) / lam, np.log(b) / lam
    cost = ot.dist(x, y)
    cost -= shift_a[:, None]
    cost -= shift_b
    solve = ot.unbalanced.sinkhorn_knopp_unbalanced
    options = {"reg_type": "entropy"} if "reg_type" in inspect.signature(solve).parameters else {}
    plan = solve(a, b, cost, 1 / lam, eta, stopThr=1e-6, **options)
    return float(np.vdot(plan, cost) + plan.sum(axis=1) @ shift_a + plan.sum(axis=0) @ shift_b)


def exact(x: Array, a: Array, y: Array, b: Array, r: float) -> float:
    # ot.dist expands the square, which loses half the digits of a short distance.
    cost = cdist(x, y, "sqeuclidean") ** (r / 2)
    return float(ot.emd2(a, b, cost, numItermax=2**31 - 1))


def main() -> None:
    solvers: dict[str, Callable[..., float]] = {"uot": uot, "exact": exact}
    solve = solvers[sys.argv[1]]
    n, dim, parameters = int(sys.argv[2]), int(sys.argv[3]), [float(word) for word in sys.argv[4:]]
    first, second = np.frombuffer(sys.stdin.buffer.read(), "<f8").reshape(2, -1)
    x, a, y, b = first[:-n].reshape(n, dim), first[-n:], second[:-n].reshape(n, dim), second[-n:]
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        start = time.perf_counter()
        value = solve(x, a, y, b, *parameters)
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1024 if sys.platform == "linux" else 1)
    print(json.dumps({"Seconds": min(times), "Bytes": peak, "Value": value}))


if __name__ == "__main__":
    main()
