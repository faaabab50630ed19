import numpy as np
import pandas as pd
import pytest
from scipy.sparse import eye

import massdist

X, Y = np.array([[0, 1], [2, 5], [7, 3]]), np.array([[1, 1], [4, 2]])


def unaligned(array):
    return np.frombuffer(b"\0" + array.astype(float).tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize("x", [
    *(X.astype(dtype) for dtype in ["u1", "i8", ">i2", "f2", ">f4", ">f8", np.longdouble, object]),
    np.asfortranarray(X), np.repeat(X, 2, axis=1)[:, ::2], X[::-1].copy()[::-1], unaligned(X),
    X.tolist(), tuple(map(tuple, X)), pd.DataFrame(X), np.ma.array(X),
])
def test_arrays_as_they_come(x):
    assert massdist.mmd(x, Y).mmd2 == massdist.mmd(X.astype(float), Y.astype(float)).mmd2


def test_data_frames_pair_by_name():
    frame = pd.DataFrame(X, columns=["u", "v"])
    assert massdist.mmd(frame, frame[["v", "u"]]).mmd2 == 0


def test_options_may_be_numpy_s():
    found = massdist.mmd(X, Y, scale=np.float32(2), permutations=np.int64(9), unbiased=np.True_, seed=np.uint64(2**63))
    assert (found.scale, found.permutations, found.seed) == (2, 9, 2**63)


def transport(**changes):
    return lambda: massdist.transport(**{"x": X, "y": Y, **changes})


@pytest.mark.parametrize("call, words", [
    (transport(x=[[0, np.nan]]), "^x: point 1"),
    (transport(y=[[0, 1], [2]]), "^y is no array"),
    (transport(y=[]), "^y is empty"),
    (transport(y=None), "^y must be an array"),
    (transport(y=[1, 2, 3]), "^x has 2 columns, but y has 1"),
    (transport(x=X * 1j), "^x is no array"),
    (transport(x=X.astype(str)), "^x is no array"),
    (transport(x=X[None]), "^x has 3 axes"),
    (transport(x=np.ma.masked_equal(X, 2)), "^x has masked"),
    (transport(x=eye(2)), "^x is a sparse"),
    (transport(a=[1, 2]), "^a must have one weight"),
    (transport(b=[1, -2]), "^b: point 2"),
    (transport(b=[1, 2], reach=np.inf), "a sums to 1 and b to 3"),
    (transport(blur=0), "^blur must be"),
    (transport(blur="0.1"), "^blur must be"),
    (transport(blur=object()), "^blur cannot be"),
    (transport(reach=np.nan), "^reach must be"),
    (transport(r=0.5), "^r must be"),
    (transport(tol=2), "^tol must be"),
    (transport(exact="yes"), "^exact must be"),
    (transport(exact=True, blur=1), "^exact asks for no blur, and blur"),
    (transport(mass=0.5), "partial"),
    (lambda: transport(blur=1, reach=30)().plan @ [1, 2, 3], "^v has 3 rows"),
    (lambda: massdist.mmd(X, Y, kernel="rbf"), "^kernel must be one of gauss"),
    (lambda: massdist.mmd(X, Y, kernel="energy", scale=1), "no scale"),
    (lambda: massdist.mmd(X, Y, kernel="power", exponent=3), "exponent|power"),
    (lambda: massdist.mmd(X, Y, permutations=1.5), "^permutations must be"),
    (lambda: massdist.kernel_sum(X, Y, [1, 2, 3]), "needs a scale"),
    (lambda: massdist.kernel_sum(X, Y, [1, 2, np.inf], scale=1), "^weights: row 3"),
    (lambda: massdist.change(X, Y, [1, 1, 1]), "both a and b"),
    (lambda: massdist.drift(X), r"^batches\[0\] is missing"),
    (lambda: massdist.drift({"u": [1, 2]}, {"u": [1]}, columns=["w"]), "^columns:"),
    (lambda: massdist.matrix([X, [1, 2]]), r"clouds\[1\] has 1"),
    (lambda: massdist.matrix([X, Y], kernel="gauss"), "^kernel does not apply"),
    (lambda: massdist.matrix([X, Y], [None]), "^weights has 1"),
    (lambda: massdist.barycenter([X, Y], shares=[1]), "^shares must"),
    (lambda: massdist.barycenter([X, Y], images=True), "^clouds must be images of one shape"),
])
def test_bad_input_names_its_keyword(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_too_little_memory():
    with pytest.raises(MemoryError, match="max_memory"):
        massdist.mmd(np.arange(1e6), np.arange(1e6) + 1, max_memory=1000)
