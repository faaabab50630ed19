import numpy as np
import ot
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import massdist


def test_change_finds_what_was_taken_away(rng):
    before, after = rng.random((2, 20_000, 2))
    after = after[np.linalg.norm(after - 0.3, axis=1) > 0.15]
    found = massdist.change(before, after, reach=0.08)
    (region,) = found.regions.vanished
    assert_allclose(region.centre, [0.3, 0.3], atol=0.02)
    assert found.appeared == 0 and str(found).startswith("1 region vanished")
    assert (found.a.fate == "vanished").sum() == region.points


def customers(rng, rows, older=0):
    return pd.DataFrame({
        "id": np.arange(rows),
        "age": pd.array(rng.integers(20, 60, rows) + older, dtype="Int64"),
        "region": pd.Categorical(rng.choice(["north", "south", None], rows)),
        "member": rng.random(rows) < 0.8,
        "day": pd.Timestamp("2024-01-01") + pd.Timedelta(days=older),
        "score": np.where(rng.random(rows) < 0.1, np.nan, rng.random(rows)).astype(np.float32),
    })


def test_drift_takes_data_frames(rng):
    reference, same, older = customers(rng, 500), customers(rng, 200), customers(rng, 200, older=15)
    older.loc[5, "age"], older.loc[7, "age"] = pd.NA, 9999
    found = massdist.drift(reference, older[older.columns[::-1]])
    assert found.drift and [name for name, column in found.columns.items() if column.drift] == ["age"]
    assert list(found.columns) == ["age", "region", "member", "score"]
    assert found.columns["age"].from_ == reference.age.median() and found.columns["age"].to == older.age.median()
    assert found.unusual[0] == 8 and found.unusual_indices[0] == 7
    assert "age: the median rose" in str(found)

    both = massdist.Reference(reference).test(same, older)
    assert [batch.drift for batch in both.batches] == [False, True] and both.batches[1].p_value == found.p_value
    with pytest.warns(massdist.MassdistWarning, match="member"):
        massdist.drift(reference, same.drop(columns="member"))
    with pytest.raises(ValueError, match=r"batches\[1\].*age"):
        massdist.drift(reference, same, same.assign(age="old"))


def test_drift_takes_embeddings_however_they_are_held(rng):
    old, new = rng.normal(size=(400, 16)), rng.normal(0.2, size=(150, 16))
    plain = massdist.drift(old, new)
    in_a_column = massdist.drift(pd.DataFrame({"text": list(old)}), {"text": new})
    assert plain.drift and plain.unusual == in_a_column.unusual


def test_a_matrix_has_the_values_of_single_comparisons(rng):
    clouds = [rng.random((n, 2)) for n in (20, 30, 25)]
    exact = massdist.matrix(clouds, metric="wasserstein").values
    assert_allclose(exact[0, 2], ot.emd2([], [], cdist(clouds[0], clouds[2], "sqeuclidean")))
    row = massdist.matrix(clouds[1:], against=clouds[0], metric="mmd")
    assert_allclose(row.values, [[massdist.mmd(clouds[0], c, scale=row.scale).mmd2 for c in clouds[1:]]], rtol=1e-5)
    blurred = massdist.matrix(clouds, blur=0.1, reach=1).values
    assert_allclose(blurred[2, 1], massdist.transport(*clouds[1:], blur=0.1, reach=1, debias=True).divergence, 1e-5)


def test_the_barycenter_of_a_cloud_and_its_shift_lies_between_them(rng):
    cloud = rng.random((60, 2))
    found = massdist.barycenter([cloud, cloud + [2, 0]], shares=[3, 1], reach=np.inf)
    assert_allclose(found.weights @ found.coordinates, cloud.mean(0) + [0.5, 0], atol=0.01)

    left, right = np.zeros((2, 16, 24))
    left[6:10, 4:8] = right[6:10, 16:20] = 1
    image = massdist.barycenter([left, right], images=True, reach=np.inf).weights
    assert image.shape == left.shape
    assert_allclose(image.sum(0) @ np.arange(24) / 16, 11.5, atol=0.1)
