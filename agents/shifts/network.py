"""The graph neural network that scores edges, with attention and gating (§4.4 of Lu et al.)."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch_geometric.nn import GATv2Conv, ResGatedGraphConv

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.shifts.features import NODE_FEATURES, PAPER_EDGE_FEATURES, GraphFeatures
from flexride.agents.shifts.settings import GnnSettings
from flexride.agents.tensors import load_weights
from flexride.core.network import Matrix

_EDGES_AT_ONCE = 100_000


class GraphBatch(NamedTuple):
    """Several days as one graph. Messages pass both ways on `links`; `asked` edges are scored."""

    nodes: Tensor
    links: Tensor  # [(tail, head), edge]
    link_features: Tensor
    asked: Tensor
    asked_features: Tensor


class _MinMaxScaler(nn.Module):
    """Scales features by the range that they had on the training days."""

    low: Tensor
    span: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        self.register_buffer("low", torch.zeros(features))
        self.register_buffer("span", torch.ones(features))

    def fit(self, tables: Sequence[np.ndarray]) -> None:
        low, high = np.min([t.min(0) for t in tables], 0), np.max([t.max(0) for t in tables], 0)
        self.low.copy_(torch.as_tensor(low))
        self.span.copy_(torch.as_tensor(np.where(high > low, high - low, 1)))

    def forward(self, table: Tensor) -> Tensor:
        return (table - self.low) / self.span


class EdgeNetwork(nn.Module):
    """Scores an edge from the embeddings of its two nodes, and any extra edge features."""

    def __init__(self, settings: GnnSettings, edge_features: int) -> None:
        super().__init__()
        self.settings, inputs = settings, len(NODE_FEATURES)
        each = max(settings.hidden // settings.heads, 1)
        width = each * settings.heads
        self.scale_nodes, self.scale_edges = _MinMaxScaler(inputs), _MinMaxScaler(edge_features)
        self.norms = nn.ModuleList(map(nn.BatchNorm1d, [inputs, *[width] * (settings.layers + 1)]))
        self.dropout = nn.Dropout(settings.dropout)
        self.attention = GATv2Conv(inputs, each, settings.heads, edge_dim=edge_features + 1)
        self.skip = nn.Linear(inputs, width)
        self.gated = nn.ModuleList(ResGatedGraphConv(width, width) for _ in range(settings.layers))
        self._decoded = edge_features if edge_features > PAPER_EDGE_FEATURES else 0
        self.decoder = nn.Sequential(
            *(nn.Linear(2 * width + self._decoded, 2 * width), nn.ReLU()),
            *(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1)),
        )

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint, device: torch.device) -> Self:
        weights = checkpoint.groups["network"]
        network = cls(GnnSettings.of(checkpoint.notes["gnn"]), len(weights["scale_edges.low"]))
        load_weights(network, weights)
        return network.to(device).eval()

    def batch(
        self, days: Sequence[GraphFeatures], asked: Sequence[NDArray[np.integer] | slice]
    ) -> GraphBatch:
        """Join days into a batch with scaled features. `asked` selects each day's scored edges."""
        first, parts, neighbours = 0, [], self.settings.neighbours
        for day, scored in zip(days, asked, strict=True):
            ends = np.column_stack([day.tails, day.heads]).astype(np.int64) + first
            near = day.nearness > 1 / (neighbours + 0.5) if neighbours else True
            links = near | (day.heads == day.tails ^ 1)
            parts.append(
                (day.nodes, ends[links], day.edges[links], ends[scored], day.edges[scored])
            )
            first += len(day.nodes)
        nodes, links, link_features, edges, edge_features = (
            torch.as_tensor(np.concatenate(part), device=self.skip.weight.device)
            for part in zip(*parts, strict=True)
        )
        scale = self.scale_edges
        return GraphBatch(
            self.scale_nodes(nodes), links.T, scale(link_features), edges.T, scale(edge_features)
        )

    def forward(self, batch: GraphBatch) -> Tensor:
        """Return the logit of each edge in `batch.asked`."""
        links = torch.cat([batch.links, batch.links.flip(0)], 1)
        features = [nn.functional.pad(batch.link_features, (0, 1), value=way) for way in (0, 1)]
        nodes = self.norms[0](batch.nodes)
        nodes = self.skip(nodes) + self.attention(nodes, links, torch.cat(features)).relu()
        for norm, layer in zip(self.norms[1:], self.gated, strict=False):
            nodes = nodes + layer(self.dropout(norm(nodes)), links).relu()
        nodes, logits = self.norms[-1](nodes), []
        for ends, own in zip(
            torch.split(batch.asked, _EDGES_AT_ONCE, 1),
            torch.split(batch.asked_features, _EDGES_AT_ONCE),
            strict=True,
        ):
            pair = [nodes.index_select(0, each) for each in ends]
            logits.append(self.decoder(torch.cat([*pair, 8 * own[:, : self._decoded] - 4], 1)))
        return torch.cat(logits)[:, 0]

    @torch.inference_mode()
    def scores(self, day: GraphFeatures) -> Matrix:
        """Return the probability that each edge is promising."""
        probabilities: Matrix = self(self.batch([day], [slice(None)])).sigmoid().cpu().numpy()
        return probabilities
