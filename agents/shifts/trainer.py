"""Trains the edge network on solved days, with early stopping (§4.5 and §5.3 of Lu et al.)."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
import torch
from torch import Tensor

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.diagnostics import ENTROPY, Diagnostics
from flexride.agents.shifts.features import LabelledGraph, sample_edges
from flexride.agents.shifts.network import EdgeNetwork
from flexride.agents.shifts.settings import GnnSettings
from flexride.agents.tensors import (
    load_optimizer_state,
    load_weights,
    optimizer_state_of,
    seeded,
    weights_of,
)
from flexride.agents.trainer import Trainer, TrainingMetrics

_PLATEAU_FACTOR = 0.3  # of the learning rate, on a plateau


class EdgeTrainer(Trainer[EdgeNetwork]):
    """Trains the edge network. A plateau of `patience` epochs lowers the rate; two stop it."""

    unit = "epoch"

    def __init__(
        self,
        training: Sequence[LabelledGraph],
        validation: Sequence[LabelledGraph],
        settings: GnnSettings,
        seed: int,
        device: torch.device,
    ) -> None:
        self._training, self._validation = training, validation
        self.settings, self._seed, self._device = settings, seed, device
        with seeded(seed):
            self._network = network = EdgeNetwork(
                settings, training[0].graph_features.edges.shape[1]
            )
        network.scale_nodes.fit([each.graph_features.nodes for each in training])
        network.scale_edges.fit([each.graph_features.edges for each in training])
        self._optimizer = torch.optim.Adam(
            network.to(device).parameters(),
            settings.learning_rate,
            weight_decay=settings.weight_decay,
        )
        self._diagnostics = Diagnostics()
        self._diagnostics.watch_gradients(self._optimizer)
        share = fmean(each.promising.mean() for each in training)
        self._positive_weight = settings.positive_weight or (1 - share) / share
        self._losses: list[float] = []  # on the validation days, by epoch
        self._best = weights_of(network)

    @property
    def completed(self) -> int:
        return len(self._losses)

    @property
    def progress(self) -> float:
        stopped_early = _stale_epochs(self._losses)[-1] >= 2 * self.settings.patience
        return 1.0 if stopped_early else self.completed / self.settings.epochs

    def step(self) -> TrainingMetrics:
        """Train for one epoch, and return its metrics."""
        settings, network, losses = self.settings, self._network, []
        rng = np.random.default_rng([self._seed, self.completed])
        rate = settings.learning_rate * _PLATEAU_FACTOR ** _stale_epochs(self._losses).count(
            settings.patience
        )
        self._optimizer.param_groups[0]["lr"] = rate
        order = rng.permutation(len(self._training))
        network.train()
        with seeded(int(rng.integers(2**31))):
            for days in np.array_split(order, math.ceil(len(order) / settings.batch)):
                loss = self._loss([self._training[day] for day in days], rng)
                self._optimizer.zero_grad()
                torch.autograd.backward(loss)
                self._optimizer.step()
                losses.append(loss.detach())
        network.eval()
        with torch.no_grad():
            same_edges = np.random.default_rng(self._seed)
            self._losses.append(fmean(self._loss([e], same_edges).item() for e in self._validation))
        if _stale_epochs(self._losses)[-1] == 0:
            self._best = weights_of(network)
        return {
            **self._diagnostics.pop_means(),
            "loss/training": fmean(torch.stack(losses).tolist()),
            "loss/validation": self._losses[-1],
            "learning_rate": rate,
        }

    def finish(self) -> EdgeNetwork:
        while self.progress < 1:
            self.step()
        return self.agent()

    def agent(self) -> EdgeNetwork:
        """Return the network of the epoch with the least validation loss."""
        return EdgeNetwork.from_checkpoint(self.state_dict(), self._device)

    def state_dict(self) -> Checkpoint:
        latest = {
            "latest": weights_of(self._network),
            "moments": optimizer_state_of(self._optimizer),
        }
        notes = {"gnn": self.settings.model_dump(), "losses": self._losses}
        return Checkpoint({"network": self._best} | latest, notes)

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        groups, notes = checkpoint
        load_weights(self._network, groups["latest"])
        load_optimizer_state(self._optimizer, groups["moments"])
        self._best, self._losses = groups["network"], notes["losses"]

    def _loss(self, days: Sequence[LabelledGraph], rng: np.random.Generator) -> Tensor:
        """Return the mean over edges of the loss in Figure 9, with its missing minus sign."""
        drawn = [sample_edges(day.promising, self.settings.negatives, rng) for day in days]
        asked = [edges for edges, _ in drawn]
        labels = [day.promising[edges] for day, edges in zip(days, asked, strict=True)]
        stands_for = [np.where(own, 1, each) for own, (_, each) in zip(labels, drawn, strict=True)]
        truth, counts = (
            torch.as_tensor(np.concatenate(each), dtype=torch.float32, device=self._device)
            for each in (labels, stands_for)
        )
        logits = self._network(self._network.batch([day.graph_features for day in days], asked))
        losses = torch.nn.functional.binary_cross_entropy_with_logits(
            logits, truth, pos_weight=truth.new_tensor(self._positive_weight), reduction="none"
        )
        shares = counts / counts.sum()
        if self._network.training:
            chances = logits.detach().sigmoid()
            entropies = torch.special.entr(chances) + torch.special.entr(1 - chances)
            self._diagnostics.add(ENTROPY, torch.dot(entropies, shares))
        return torch.dot(losses + self.settings.l1 * logits.sigmoid(), shares)


def _stale_epochs(losses: Sequence[float]) -> list[int]:
    """Count the epochs since the best loss, at the start and after each epoch."""
    stale, least = [0], math.inf
    for loss in losses:
        stale.append(0 if loss < least else stale[-1] + 1)
        least = min(least, loss)
    return stale
