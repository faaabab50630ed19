"""Arrays as they come, turned into the doubles that the library takes."""

from __future__ import annotations

from typing import Any, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def real(name: str, values: object) -> Floats:
    """Doubles in C's order, with the shape that they came in. They are copied only if they must be."""
    if np.ma.is_masked(values):  # type: ignore[no-untyped-call]
        raise ValueError(f"{name} has masked entries: fill them in, or leave out their rows")
    if hasattr(values, "toarray"):
        raise ValueError(f"{name} is a sparse matrix: pass its toarray()")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its dtype is {array.dtype}")
        if array.dtype.kind == "O" and any(isinstance(cell, (str, bytes, np.complexfloating)) for cell in array.flat):
            raise TypeError("some of its cells are texts or complex")
        doubles: Floats = np.require(array, np.float64, ["C", "A"])
    except (TypeError, ValueError, RuntimeError, OverflowError) as cause:
        raise ValueError(f"{name} is no array of real numbers: {cause}") from None
    if array.ndim == 0:
        raise ValueError(f"{name} must be an array, not a {type(values).__name__}")
    return doubles


def rows(name: str, values: object) -> Floats:
    """An array of two axes. One of a single axis becomes a column."""
    array = real(name, values)
    if array.ndim > 2:
        raise ValueError(f"{name} has {array.ndim} axes: reshape it to one row for each point")
    return array if array.ndim == 2 else array[:, np.newaxis]


def clouds(points: Mapping[str, Any], weights: Mapping[str, ArrayLike | None]) -> dict[str, Floats]:
    """The points of some clouds, and those of their weights that are given, by their names."""
    headers = [list(table.columns) for table in points.values() if hasattr(table, "columns")]
    arrays = {name: rows(name, _in_order(name, table, headers)) for name, table in points.items()}
    arrays.update({name: rows(name, values) for name, values in weights.items() if values is not None})
    return arrays


def _in_order(name: str, table: Any, headers: list[list[object]]) -> object:
    """Pairs a data frame's columns with those of the first by their names, as the command does for files."""
    if not hasattr(table, "columns") or list(table.columns) == headers[0]:
        return table
    own, first = set(table.columns), set(headers[0])
    if own == first:
        return table[headers[0]]
    if own & first:
        raise ValueError(f"{name} has the columns {list(table.columns)}, which are only some of {headers[0]}")
    return table


def numbered(name: str, items: Iterable[Any] | None) -> dict[str, Any]:
    """The items of a list, as name[0], name[1] and so on."""
    if items is None:
        return {}
    if not isinstance(items, Iterable) or isinstance(items, Mapping) or hasattr(items, "columns"):
        raise ValueError(f"{name} must be a list of arrays, not a {type(items).__name__}")
    return {f"{name}[{k}]": item for k, item in enumerate(items)}
