"""What changed between two scans."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import clouds
from ._library import Answer
from ._results import Figures, Result, ask

_FATES = np.array(["unchanged", "vanished", "appeared", "moved", "not compared"], dtype=object)


class Change(Result):
    """What vanished, appeared and moved. `a` and `b` have each point's `fate`, `region`, `matched` and `shift`."""

    vanished: float
    appeared: float
    moved: float
    regions: Figures
    blur: float
    reach: float
    a: Figures
    b: Figures

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer)
        for side in (self.a, self.b):
            vars(side).update(fate=_FATES[side.fate.astype(np.intp)], region=side.region.astype(np.int64))


def change(
    x: ArrayLike, y: ArrayLike, a: ArrayLike | None = None, b: ArrayLike | None = None, *,
    blur: float | None = None, reach: float | None = None,
    max_iter: int | None = None, threads: int | None = None, max_memory: int | None = None,
) -> Change:
    """Finds the regions that vanished, appeared and moved from the scan x to the scan y, as `massdist change` does.

    Args:
        x, y: Aligned points, with one to three coordinates.
        a, b: Masses, such as a raster's. Without them the points only sample a surface, which is weighed by area.
        blur: The finest detail that is compared. By default it follows the points' spacing.
        reach: The furthest that anything is taken to have moved, by default ten blurs.
    """
    options = {"blur": blur, "reach": reach, "max_iter": max_iter, "threads": threads, "max_memory": max_memory}
    return ask(Change, "change", options, clouds({"x": x, "y": y}, {"a": a, "b": b}))
