"""The C library, as massdist.h describes it. ctypes releases the GIL for each call."""

from __future__ import annotations

import ctypes
import json
import math
import os
from pathlib import Path
from typing import Any, Mapping

import numpy as np

from ._arrays import Floats

DONE, NOT_CONVERGED, REFUSED, FAILED, WORKING = range(5)

# Python handles Ctrl-C only between two calls, so none waits longer than this.
_PATIENCE_MS = 50


class _Array(ctypes.Structure):
    _fields_ = [
        ("name", ctypes.c_char_p),
        ("numbers", ctypes.c_void_p),
        ("rows", ctypes.c_int64),
        ("columns", ctypes.c_int64),
    ]


class _Number(ctypes.c_uint64):
    """Owns an answer. ctypes makes it before Python regains control, so a Ctrl-C cannot lose the work."""

    free: Any  # kept here, since the module may be gone when the last answers are freed

    def __del__(self) -> None:
        self.free(self)


def _load() -> ctypes.CDLL:
    path = Path(__file__).parent / "lib" / "libmassdist.so"
    if not path.exists():
        raise ImportError(f"{path} is missing: install massdist with pip, which builds it")
    # DEEPBIND makes it use its own FFTW, even where the process has another that is visible to all.
    library = ctypes.CDLL(str(path), os.RTLD_LOCAL | os.RTLD_DEEPBIND)
    answer, text, pointer = ctypes.c_uint64, ctypes.c_char_p, ctypes.c_void_p
    small, large = ctypes.c_int32, ctypes.c_int64
    signatures: list[tuple[Any, Any, list[Any]]] = [
        (library.massdist_ask, _Number, [text, text, ctypes.POINTER(_Array), small, answer]),
        (library.massdist_wait, small, [answer, small]),
        (library.massdist_json, large, [answer, pointer, large]),
        (library.massdist_numbers, large, [answer, text, pointer, large]),
        (library.massdist_free, None, [answer]),
    ]
    for function, result, arguments in signatures:
        function.restype, function.argtypes = result, arguments
    return library


_library = _load()
_Number.free = _library.massdist_free

# No answer has this number, so a question about it gets an error.
_NO_SUCH_ANSWER = 2**64 - 1


class Answer:
    """A finished answer, which is freed with this object. A copy, such as one that was pickled, has no answer."""

    _number: _Number | int = _NO_SUCH_ANSWER

    def __init__(
        self, question: str, options: Mapping[str, object], arrays: Mapping[str, Floats], about: Answer | None
    ) -> None:
        text = json.dumps({name: _for_json(name, value) for name, value in options.items()})
        listed = [_Array(name.encode(), array.ctypes.data, *array.shape) for name, array in arrays.items()]
        earlier = about._number if about else 0
        try:
            self._number = _library.massdist_ask(
                question.encode(), text.encode(), (_Array * len(listed))(*listed), len(listed), earlier
            )
            self.status = WORKING
            while self.status == WORKING:
                self.status = _library.massdist_wait(self._number, _PATIENCE_MS)
        except BaseException:
            _library.massdist_free(self._number)  # now, since the traceback may keep this object and its work alive
            raise
        room = ctypes.create_string_buffer(_library.massdist_json(self._number, None, 0) + 1)
        _library.massdist_json(self._number, room, len(room))
        self.json: dict[str, Any] = json.loads(room.value)

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Answer,)

    def arrays(self) -> dict[str, Floats]:
        """Copies of the arrays of results."""
        copies = {name: np.empty(shape) for name, shape in self.json["arrays"].items()}
        for name, array in copies.items():
            if _library.massdist_numbers(self._number, name.encode(), array.ctypes.data, array.size) != array.size:
                raise RuntimeError(f"the library has lost the array {name}")
        return copies


def _for_json(name: str, value: Any) -> object:
    """An option as the library takes it. That checks its range."""
    if hasattr(value, "tolist"):  # a scalar or an array of NumPy or PyTorch
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, (list, tuple)):
        return [item if isinstance(item, (str, dict)) else _for_json(name, item) for item in value]
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    raise ValueError(f"{name} cannot be a {type(value).__name__}")
