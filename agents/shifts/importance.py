"""Feature importance by GNNExplainer, extended to edge features (Appendix B of Lu et al.)."""

import torch
from torch import Tensor

from flexride.agents.shifts.features import EDGE_FEATURES, NODE_FEATURES, GraphFeatures
from flexride.agents.shifts.network import EdgeNetwork

_SIZE, _ENTROPY, _TINY = 1.0, 0.1, 1e-15  # Table 7
_RATE = 0.05


def feature_importance(
    network: EdgeNetwork, graph_features: GraphFeatures, steps: int = 100
) -> dict[str, float]:
    """Return each feature's importance: the mean of a learnt mask over all nodes or edges.

    The mask is learnt to be as small as it can while the predictions stay the same (Eq. 16).
    It fades a feature to its mean. Fading to zero would credit any feature that is merely large.
    """
    network.requires_grad_(False)
    batch = network.batch([graph_features], [slice(None)])
    predictions = (network(batch) > 0).float()
    parts = batch.nodes, batch.link_features, batch.asked_features
    masks = [torch.zeros_like(part, requires_grad=True) for part in parts]
    optimizer, active = torch.optim.Adam(masks, _RATE), list[Tensor]()
    for _ in range(steps):
        nodes, links, asked = (
            part.mean(0).lerp(part, mask.sigmoid()) for part, mask in zip(parts, masks, strict=True)
        )
        logits = network(batch._replace(nodes=nodes, link_features=links, asked_features=asked))
        loss = torch.nn.functional.binary_cross_entropy_with_logits(logits, predictions)
        optimizer.zero_grad()
        if active:
            on_nodes, *on_edges = (mask[own] for mask, own in zip(masks, active, strict=True))
            loss = loss + _mask_penalty(on_nodes) + _mask_penalty(torch.cat(on_edges))
        torch.autograd.backward(loss)
        active = active or [mask.grad != 0 for mask in masks if mask.grad is not None]
        optimizer.step()
    kept = [mask.detach().sigmoid() * own for mask, own in zip(masks, active, strict=True)]
    on_edges = kept[1:] if active[2].any() else kept[1:2]
    means = [*kept[0].mean(0).tolist(), *torch.cat(on_edges).mean(0).tolist()]
    return dict(zip((*NODE_FEATURES, *EDGE_FEATURES), means, strict=False))


def _mask_penalty(logits: Tensor) -> Tensor:
    """Return the penalty on a mask's size and entropy (Eq. 17 and 18)."""
    kept = logits.sigmoid()
    entropy = -kept * (kept + _TINY).log() - (1 - kept) * (1 - kept + _TINY).log()
    return (_SIZE * kept + _ENTROPY * entropy).sum() / max(len(kept), 1)
