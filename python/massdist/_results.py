"""Results, and the exceptions and warnings that an answer of the library turns into."""

from __future__ import annotations

import keyword
import sys
import warnings
from types import FrameType
from typing import TYPE_CHECKING, Any, Mapping, NamedTuple, TypeVar

from . import _library
from ._arrays import Floats
from ._library import Answer


class MassdistWarning(UserWarning):
    """The answer is right for the input as it is, but may not be what was meant. `code` says why."""

    code = ""


class NotConverged(RuntimeError):
    """The error of `result` is above the tolerance."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class Figures:
    """An object of the command's JSON. A key that is a keyword of Python is also there with an underscore: lambda_."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            converted = _converted(key, value)
            setattr(self, key, converted)
            if keyword.iskeyword(key):
                setattr(self, key + "_", converted)

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __repr__(self) -> str:
        shown = (f"{key}={value!r}" for key, value in vars(self).items() if not keyword.iskeyword(key))
        return f"Figures({', '.join(shown)})"

    if TYPE_CHECKING:
        def __getattr__(self, key: str) -> Any: ...


def _converted(key: str, value: Any) -> Any:
    if isinstance(value, dict) and key == "columns":  # whose keys are the user's
        return {name: Figures(column) for name, column in value.items()}
    if isinstance(value, dict):
        return Figures(value)
    if isinstance(value, list):
        return [Figures(item) if isinstance(item, dict) else item for item in value]
    return float(value) if value == "inf" else value


class Result(Figures):
    """What all results have. One prints as the command's words."""

    seconds: float
    warnings: list[str]

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer.json["figures"])
        self._answer = answer
        self._words: str = answer.json["words"].rstrip()
        for name, array in answer.arrays().items():
            side, _, attribute = name.rpartition(".")
            setattr(getattr(self, side) if side else self, attribute, array)

    def __repr__(self) -> str:
        return self._words


class Gradients(NamedTuple):
    """The derivatives of a result in the points x and y, and in their weights a and b."""

    x: Floats
    y: Floats
    a: Floats
    b: Floats


def gradients_of(answer: Answer) -> Gradients:
    return Gradients(**follow_up("gradients", answer))


_R = TypeVar("_R", bound=Result)


def ask(
    kind: type[_R], question: str, options: Mapping[str, object], arrays: Mapping[str, Floats],
    about: Answer | None = None,
) -> _R:
    """Returns a result, after its warnings, or raises."""
    answer = _answered(question, options, arrays, about)
    result = kind(answer)
    if answer.status == _library.NOT_CONVERGED:
        raise NotConverged(answer.json["error"]["message"], result)
    return result


def follow_up(
    question: str, about: Answer, arrays: Mapping[str, Floats] | None = None, **options: object
) -> dict[str, Floats]:
    """Returns the arrays that a question about an earlier answer gives."""
    answer = _answered(question, options, arrays or {}, about)
    if answer.status == _library.NOT_CONVERGED:
        raise NotConverged(answer.json["error"]["message"], answer.arrays())
    return answer.arrays()


def _answered(
    question: str, options: Mapping[str, object], arrays: Mapping[str, Floats], about: Answer | None
) -> Answer:
    answer = Answer(question, options, arrays, about)
    if answer.status in (_library.REFUSED, _library.FAILED):
        error = answer.json["error"]
        if answer.status == _library.FAILED:
            raise RuntimeError(error["message"])
        raise (MemoryError if error["code"] == "memory" else ValueError)(error["message"])
    for notice in answer.json["figures"]["notices"]:
        warning = MassdistWarning(notice["message"])
        warning.code = notice["code"]
        warnings.warn(warning, stacklevel=_callers_level())
    return answer


def _callers_level() -> int:
    """The stack level of the first frame outside this package, as seen from the function that asks."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level
