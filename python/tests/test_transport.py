import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_array
from scipy.sparse.linalg import aslinearoperator
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

import massdist


def dense(plan):
    return plan @ np.eye(plan.shape[1])


def test_balanced_is_sinkhorn_of_pot(pair):
    x, y, a, b = pair
    cost = cdist(x, y, "sqeuclidean")
    want = ot.sinkhorn(a, b / 1.3, cost, 0.2**2, stopThr=1e-13)
    found = massdist.transport(x, y, a, b / 1.3, blur=0.2, reach=np.inf, tol=1e-10)
    assert_allclose(dense(found.plan), want, atol=1e-10)
    assert_allclose(found.transport, (want * cost).sum(), rtol=1e-8)
    assert_allclose(found.map(), want @ y / a[:, None], atol=1e-8)
    assert_allclose(found.plan.T.map(), want.T @ x / want.sum(0)[:, None], atol=1e-8)
    assert found.eta1 == np.inf and found.lambda_ == found["lambda"] == pytest.approx(25)


def test_unbalanced_is_that_of_pot_once_its_entropy_is_relative_to_the_weights(pair):
    x, y, a, b = pair
    cost = cdist(x, y, "sqeuclidean") - 0.1**2 * np.log(np.outer(a, b))
    want = ot.sinkhorn_unbalanced(a, b, cost, 0.1**2, 1.0, stopThr=1e-14, numItermax=100_000)
    found = massdist.transport(x, y, a, b, blur=0.1, reach=1, tol=1e-10)
    assert_allclose(found.mass, want.sum(), rtol=1e-7)
    assert_allclose(found.b.marginal, want.sum(0), rtol=1e-6)


@pytest.mark.parametrize("r", [1, 2])
def test_exact_is_emd_of_pot(pair, r):
    x, y, a, b = pair
    found = massdist.transport(x, y, a, b / 1.3, r=r, exact=True, reach=np.inf)
    assert_allclose(found.value, ot.emd2(a, b / 1.3, cdist(x, y) ** r), rtol=1e-12)
    plan = coo_array(found.plan.entries(), shape=found.plan.shape)
    assert_allclose(plan.sum(axis=1), a, atol=1e-14)
    assert plan.nnz < 70


def test_points_on_a_line_agree_with_scipy(rng):
    x, y = rng.normal(size=500), rng.exponential(size=300)
    found = massdist.transport(x, y, r=1, exact=True, reach=np.inf)
    assert_allclose(found.distance, wasserstein_distance(x, y), rtol=1e-12)


def test_partial_is_that_of_pot(pair):
    x, y, a, b = pair
    found = massdist.transport(x, y, a, b, partial=True, exact=True, mass=0.7)
    assert_allclose(found.transport, ot.partial.partial_wasserstein2(a, b, cdist(x, y, "sqeuclidean"), 0.7), rtol=1e-9)


def test_a_plan_multiplies_from_either_side(pair, rng):
    plan = massdist.transport(*pair, blur=0.1, reach=1, tol=1e-10).plan
    whole = coo_array(plan.entries(1e-300), shape=plan.shape).toarray()
    u, v = rng.normal(size=(3, 40)), rng.normal(size=30)
    assert_allclose(plan @ v, whole @ v, atol=1e-9)
    assert_allclose(u @ plan, u @ whole, atol=1e-9)
    assert_allclose(aslinearoperator(plan).rmatvec(u[0]), u[0] @ whole, atol=1e-9)
    with pytest.warns(massdist.MassdistWarning, match="threshold"):
        plan.entries(0.02)


def test_the_divergence_of_equal_clouds_is_zero_and_its_gradient_is_its_slope(pair):
    x, y, a, b = pair
    terms = dict(blur=0.1, reach=1, debias=True, tol=1e-10)
    assert abs(massdist.transport(x, x, a, a, **terms).divergence) < 1e-12
    step = np.zeros_like(x)
    step[3, 1] = 1e-5
    ahead, behind = (massdist.transport(x + s, y, a, b, **terms).divergence for s in (step, -step))
    assert_allclose(massdist.transport(*pair, **terms).gradients().x[3, 1], (ahead - behind) / 2e-5, rtol=1e-4)


def test_a_result_prints_as_words(pair):
    text = str(massdist.transport(*pair, blur=0.2, reach=2))
    assert text.startswith("A mass of") and "A smaller blur" in text and "--" not in text


def test_not_converging_carries_the_result(pair):
    with pytest.raises(massdist.NotConverged, match="max_iter") as caught:
        massdist.transport(*pair, blur=0.01, reach=1, max_iter=1)
    assert not caught.value.result.converged and caught.value.result.map().shape == (40, 2)


def test_a_warning_has_a_code_and_points_at_the_caller(pair):
    x, y, a, b = pair
    with pytest.warns(massdist.MassdistWarning, match="b: no mass") as caught:
        found = massdist.transport(x, y, a, 0 * b)
    assert caught[0].filename == __file__ and caught[0].message.code == "no-mass"
    assert found.mass == 0 and found.summary.destroyed == 1
