"""Tables with names, words and empty cells, as the library takes them: numbers, and a heading for each column."""

from __future__ import annotations

from typing import Any, Iterator, Mapping

import numpy as np

from ._arrays import Floats, real, rows

Heading = dict[str, object]


def table(name: str, given: Any) -> tuple[Floats, list[Heading] | None]:
    """Takes a data frame, a mapping of names to columns, an array with named fields, or a plain array."""
    if hasattr(given, "to_frame"):  # a series, which may have a name and words
        given = given.to_frame()
    fields = getattr(getattr(given, "dtype", None), "names", None)
    if hasattr(given, "items") and (hasattr(given, "columns") or isinstance(given, Mapping)):
        named = list(given.items())
    elif fields or hasattr(given, "columns"):
        named = [(column, given[column]) for column in fields or given.columns]
    else:
        return rows(name, given), None
    columns = [part for column, cells in named for part in _parts(f"{name}[{column!r}]", str(column), cells)]
    if not columns or len({len(cells) for cells, _ in columns}) > 1:
        raise ValueError(f"{name} must have one column or more, all of one length")
    return np.column_stack([cells for cells, _ in columns]), [heading for _, heading in columns]


def _parts(cited: str, name: str, column: Any) -> Iterator[tuple[Floats, Heading]]:
    """One column, or one for each place if its cells are vectors, as embeddings are."""
    if hasattr(column, "isna"):
        # Without this, whole numbers with a missing one among them would come out as objects.
        is_number = column.dtype.kind in "iuf" and str(column.dtype) != "category"
        cells = column.to_numpy(np.float64, na_value=np.nan) if is_number else column.astype(object).to_numpy()
        empty = column.isna().to_numpy()
    else:
        cells = np.asarray(column) if hasattr(column, "dtype") else np.array(column, dtype=object)
        empty = None
    if cells.ndim == 0:
        raise ValueError(f"{cited} must be a column, not a {type(column).__name__}")
    if cells.ndim > 1 or len(cells) > 0 and isinstance(cells[0], (list, tuple, np.ndarray)):
        vectors = rows(cited, cells.tolist() if cells.dtype == object else cells)
        for k, vector in enumerate(vectors.T):
            yield vector, {"name": f"{name}_{k}"}
    elif cells.dtype.kind in "iuf":
        yield real(cited, cells), {"name": name}
    else:
        places, labels = _labelled(cells.tolist(), None if empty is None else empty.tolist())
        yield places, {"name": name, "labels": labels}


def _labelled(cells: list[Any], empty: list[bool] | None) -> tuple[Floats, list[str]]:
    """Each cell's place among the distinct texts, or NaN if it is empty."""
    if empty is None:
        empty = [cell is None or cell != cell for cell in cells]  # only NaN differs from itself
    place_of: dict[str, int] = {}
    places = [np.nan if lacks else place_of.setdefault(str(cell), len(place_of)) for cell, lacks in zip(cells, empty)]
    return np.array(places, dtype=np.float64), list(place_of)
