import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist
from scipy.stats import energy_distance

import massdist


def test_mmd_is_the_sum_over_all_pairs_at_the_median_scale(pair, rng):
    x, y, a, b = pair
    z, w, at = np.vstack([x, y]), np.concatenate([a, -b]), rng.random((5, 2))
    scale = np.median(pdist(z))
    found = massdist.mmd(x, y, a, b)
    assert_allclose(found.scale, scale)
    assert_allclose(found.mmd2, w @ np.exp(-(cdist(z, z) / scale) ** 2) @ w, rtol=1e-6)
    assert_allclose(found.witness(at), np.exp(-(cdist(at, z) / scale) ** 2) @ w, atol=1e-6)
    assert found.p_value is None


def test_the_energy_kernel_agrees_with_scipy_also_for_weights_of_32_bits(rng):
    x, y, a = rng.normal(size=300), rng.normal(1, size=200), rng.random(300).astype(np.float32)
    found = massdist.mmd(x, y, a / a.sum(), kernel="energy")
    assert_allclose(found.mmd, energy_distance(x, y, a), rtol=1e-5)


def test_a_permutation_test_tells_samples_apart(rng):
    x, same, shifted = rng.normal(size=(3, 200, 5))
    assert massdist.mmd(x, shifted + 0.5, permutations=199).p_value == 0.005
    assert massdist.mmd(x, same, permutations=199).p_value > 0.05


@pytest.mark.parametrize("terms, formula", [
    (dict(kernel="laplace", scale=0.5), lambda d: np.exp(-d / 0.5)),
    (dict(kernel="gauss", scale=0.2), lambda d: np.exp(-(d / 0.2) ** 2)),
    (dict(kernel="inverse", exponent=1), lambda d: 1 / d),
    (dict(kernel="log"), np.log),
])
def test_kernel_sums(rng, terms, formula):
    sources, targets, weights = rng.random((3000, 3)), rng.random((400, 3)), rng.normal(size=(3000, 2))
    want = formula(cdist(targets, sources)) @ weights
    assert_allclose(massdist.kernel_sum(sources, targets, weights, **terms), want, atol=1e-4)
    assert_allclose(massdist.kernel_sum(sources, targets, weights[:, 1], **terms), want[:, 1], atol=1e-4)


def test_the_gradient_of_a_kernel_sum(rng):
    sources, targets, weights = rng.random((50, 3)), rng.random((4, 3)), rng.normal(size=50)
    want = np.einsum("ijk,ij,j->ik", targets[:, None] - sources, -2 * np.exp(-cdist(targets, sources) ** 2), weights)
    assert_allclose(massdist.kernel_sum(sources, targets, weights, "gauss", 1, gradient=True), want, atol=1e-7)
