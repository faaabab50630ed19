"""The Sinkhorn divergence and MMD² as losses for PyTorch, with gradients in the points and the weights.

    loss = massdist.torch.Divergence(blur=0.05)
    for step in range(100):
        loss(x, y).backward()

Make a loss once, and call it in the loop. It keeps the defaults that its first call finds, and the divergence starts
from the last calls' potentials as long as one of the clouds stays the same. Tensors must be on the CPU.
"""

from __future__ import annotations

from typing import Any

import torch
from torch.autograd.function import once_differentiable

from ._arrays import clouds
from ._results import Result, ask, gradients_of

__all__ = ["Divergence", "MMD"]


class _WithGradients(torch.autograd.Function):
    """Ties a value to the tensors x, y, a and b that it came from. Its gradients are found when they are needed."""

    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> torch.Tensor:
        found, value, *tensors = arguments
        ctx.found, ctx.gradients = found, None
        ctx.shapes = [None if tensor is None else (tensor.shape, tensor.dtype) for tensor in tensors]
        dtype = torch.promote_types(tensors[0].dtype, tensors[1].dtype)
        return torch.tensor(value, dtype=dtype if dtype.is_floating_point else torch.get_default_dtype())

    @staticmethod
    @once_differentiable  # type: ignore[misc]
    def backward(ctx: Any, *outer: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        if ctx.gradients is None:
            ctx.gradients = gradients_of(ctx.found._answer)
        inner = [
            (outer[0] * torch.from_numpy(gradient)).reshape(like[0]).to(like[1]) if needed else None
            for gradient, like, needed in zip(ctx.gradients, ctx.shapes, ctx.needs_input_grad[2:])
        ]
        return None, None, *inner


class _Loss(torch.nn.Module):
    def __init__(self, question: str, figure: str, options: dict[str, object]) -> None:
        super().__init__()
        self._question, self._figure, self._options = question, figure, options
        self.last: Result | None = None
        """The result of the last call, with its error and its terms."""

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts afresh, since the last answer lives in this process's library."""
        return {**vars(self), "last": None}

    def forward(
        self, x: torch.Tensor, y: torch.Tensor, a: torch.Tensor | None = None, b: torch.Tensor | None = None
    ) -> torch.Tensor:
        """The loss between the points x and y, with the weights a and b. By default each of n points weighs 1/n."""
        tensors = {"x": x, "y": y, "a": a, "b": b}
        plain = {name: _plain(name, tensor) for name, tensor in tensors.items() if name in "xy" or tensor is not None}
        about = self.last._answer if self.last else None
        found = ask(Result, self._question, self._options, clouds(plain, {}), about)
        self.last = found
        loss: torch.Tensor = _WithGradients.apply(found, found[self._figure], *tensors.values())
        return loss


def _plain(name: str, tensor: object) -> object:
    if not isinstance(tensor, torch.Tensor) or tensor.device.type != "cpu" or tensor.is_complex():
        raise ValueError(f"{name} must be a real tensor on the CPU")
    return tensor.detach().to(torch.float64).numpy()


class Divergence(_Loss):
    """The Sinkhorn divergence, which is 0 for equal clouds. The keywords are those of `massdist.transport`."""

    def __init__(
        self, *, blur: float | None = None, reach: float | None = None, r: float = 2,
        lambda_: float | None = None, eta: float | None = None, tol: float | None = None,
        max_iter: int | None = None, threads: int | None = None, max_memory: int | None = None,
    ) -> None:
        options: dict[str, object] = {
            "blur": blur, "reach": reach, "r": r, "lambda": lambda_, "eta": eta, "tol": tol,
            "max_iter": max_iter, "threads": threads, "max_memory": max_memory,
        }
        super().__init__("divergence_loss", "divergence", options)


class MMD(_Loss):
    """The squared maximum mean discrepancy. The keywords are those of `massdist.mmd`."""

    def __init__(
        self, *, kernel: str = "gauss", scale: float | None = None, exponent: float | None = None,
        tol: float | None = None, threads: int | None = None, max_memory: int | None = None,
    ) -> None:
        options: dict[str, object] = {
            "kernel": kernel, "scale": scale, "exponent": exponent, "tol": tol,
            "threads": threads, "max_memory": max_memory,
        }
        super().__init__("mmd_loss", "mmd2", options)
