"""The figures of gradient steps that TensorBoard shows under the same tags for every trainer."""

from collections import defaultdict

import torch
from torch import Tensor
from torch.optim import Optimizer

GRADIENT_NORM, Q_VALUE, ENTROPY = "train/gradient_norm", "train/q_value", "train/entropy"


class Diagnostics:
    """Collects figures on their device, so that a gradient step never waits for a GPU."""

    def __init__(self) -> None:
        self._figures = defaultdict[str, list[Tensor]](list)

    def add(self, tag: str, figure: Tensor) -> None:
        self._figures[tag].append(figure.detach())

    def add_q_values(self, values: Tensor, masks: Tensor) -> None:
        """Add the mean value of the best legal action, over the rows that have one."""
        legal = masks != 0
        best, present = values.detach().masked_fill(~legal, -torch.inf).amax(-1), legal.any(-1)
        self.add(Q_VALUE, best.where(present, 0).sum() / present.sum())

    def watch_gradients(self, optimizer: Optimizer) -> None:
        """Add the gradient's norm at each of the optimiser's steps, as it was before clipping."""
        norms: list[Tensor] = []

        def measure(parameter: Tensor) -> None:
            norms.append(torch.linalg.vector_norm(parameter.grad))

        def combine(*_: object) -> None:
            self.add(GRADIENT_NORM, torch.linalg.vector_norm(torch.stack(norms)))
            norms.clear()

        for group in optimizer.param_groups:
            for parameter in group["params"]:
                parameter.register_post_accumulate_grad_hook(measure)
        optimizer.register_step_pre_hook(combine)

    def pop_means(self) -> dict[str, float]:
        """Return each figure's mean since the last call."""
        means = {tag: float(torch.stack(each).mean()) for tag, each in self._figures.items()}
        self._figures.clear()
        return means
