import copy

import numpy as np
import pytest
import torch

import massdist
from massdist.torch import MMD, Divergence


@pytest.fixture
def tensors(rng):
    arrays = rng.random((6, 2)), rng.random((5, 2)), rng.uniform(0.1, 0.3, 6), rng.uniform(0.1, 0.3, 5)
    return tuple(torch.tensor(array, requires_grad=True) for array in arrays)


@pytest.mark.parametrize("loss", [
    Divergence(), Divergence(blur=0.1, reach=0.7), Divergence(blur=0.2, r=1), MMD(), MMD(kernel="matern52", scale=0.3),
])
def test_gradcheck(tensors, loss):
    assert torch.autograd.gradcheck(loss, tensors)


@pytest.mark.parametrize("loss", [Divergence(blur=0.2, reach=np.inf), MMD(kernel="energy")])
def test_gradcheck_where_the_masses_must_be_equal(tensors, loss):
    assert torch.autograd.gradcheck(lambda x, y, a, b: loss(x, y, a / a.sum(), b / b.sum()), tensors)


def test_the_losses_are_those_of_the_plain_calls_in_the_tensors_type(tensors):
    x, y = (tensor.detach().float()[:, 0].requires_grad_() for tensor in tensors[:2])
    plain = x.detach().numpy(), y.detach().numpy()
    for loss, want in [
        (Divergence(blur=0.1, reach=1)(x, y), massdist.transport(*plain, blur=0.1, reach=1, debias=True).divergence),
        (MMD()(x, y), massdist.mmd(*plain).mmd2),
    ]:
        assert loss.dtype == torch.float32 and loss.item() == pytest.approx(want, rel=1e-5)
        assert torch.autograd.grad(3 * loss, x)[0].shape == x.shape


@pytest.mark.parametrize("moving_first", [True, False])
def test_a_flow_starts_warm_and_reaches_its_target(rng, moving_first):
    x, y = torch.tensor(rng.random((300, 2)), requires_grad=True), torch.tensor(rng.random((300, 2)) ** 2)
    clouds = (x, y) if moving_first else (y, x)
    loss, values = Divergence(blur=0.03, reach=np.inf), []
    for _ in range(12):
        value = loss(*clouds)
        values.append(value.item())
        x.data -= 300 * 0.1 * torch.autograd.grad(value, x)[0]
    assert values[-1] < values[0] / 20
    cold = copy.deepcopy(loss)
    assert loss(*clouds).item() == pytest.approx(cold(*clouds).item(), rel=1e-5)
    assert loss.last.iterations < cold.last.iterations


def test_a_loss_near_zero_warns_and_goes_on(tensors):
    x = tensors[0]
    with pytest.warns(massdist.MassdistWarning, match="so near 0"):
        assert 0 <= Divergence(blur=0.3)(x, x.detach() + 3e-7).item() < 1e-12


def test_bad_tensors(tensors):
    with pytest.raises(ValueError, match="^y must be a real tensor"):
        MMD()(tensors[0], np.zeros((3, 2)))
    with pytest.raises(ValueError, match="^a: point 1"):
        Divergence()(*tensors[:2], -tensors[2])
