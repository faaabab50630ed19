"""Whether batches of rows have drifted from a reference."""

from __future__ import annotations

from typing import Any, Sequence

from ._arrays import numbered
from ._library import Answer
from ._results import Figures, Result, ask
from ._tables import table


class Drift(Result):
    """The verdicts, in `batches`. Those on a single batch are also attributes of the result itself.

    `unusual` counts rows from 1, as the words do. `unusual_indices` has the same from 0, for `iloc`.
    """

    batches: list[Figures]
    drifted: int
    p_value: float
    drift: bool
    columns: dict[str, Figures]
    unusual: list[int]
    unusual_indices: list[int]

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer)
        for batch in self.batches:
            vars(batch)["unusual_indices"] = [row - 1 for row in batch.unusual]
        if len(self.batches) == 1:
            vars(self).update(vars(self.batches[0]))


class Reference:
    """A table that is prepared once, for batches that are still to come. Threads may share it.

    The arguments are those of `drift`.
    """

    def __init__(
        self, reference: Any, *,
        level: float | None = None, permutations: int | None = None, seed: int = 1,
        columns: Sequence[str] | None = None, units: str = "auto",
        threads: int | None = None, max_memory: int | None = None,
    ) -> None:
        cells, headings = table("reference", reference)
        options = {
            "reference": headings, "level": level, "permutations": permutations, "seed": seed,
            "columns": columns, "units": units, "threads": threads, "max_memory": max_memory,
        }
        self._answer = ask(Result, "reference", options, {"reference": cells})._answer

    def test(self, *batches: Any) -> Drift:
        """Returns the verdicts on one batch or more."""
        tables = {name: table(name, batch) for name, batch in numbered("batches", batches).items()}
        options = {name: headings for name, (_, headings) in tables.items()}
        arrays = {name: cells for name, (cells, _) in tables.items()}
        return ask(Drift, "drift", options, arrays, self._answer)


def drift(
    reference: Any, *batches: Any,
    level: float | None = None, permutations: int | None = None, seed: int = 1,
    columns: Sequence[str] | None = None, units: str = "auto",
    threads: int | None = None, max_memory: int | None = None,
) -> Drift:
    """Tests whether each batch differs from the reference, and in which columns, as `massdist drift` does.

    Args:
        reference, batches: Data frames or mappings of names to columns, with numbers, words and empty cells.
            Or arrays of numbers, such as embeddings, in which NaN is an empty cell.
        level: The probability of a false alarm for each batch, by default 0.05.
        columns: The names of those to test. By default all but ids, dates and free text.
        units: "shared" if the columns of numbers share a unit, as an embedding's do, or "own" if they do not.
        permutations, seed, threads, max_memory: As the command's flags.
    """
    prepared = Reference(
        reference, level=level, permutations=permutations, seed=seed, columns=columns, units=units,
        threads=threads, max_memory=max_memory,
    )
    return prepared.test(*batches)
