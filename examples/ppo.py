"""Trains a masked PPO policy that all buses share, on `BatchedFlexBus`.

    python examples/ppo.py --updates 150 --out ppo.safetensors
    flexride eval flexbus --agent insertion --agent "examples/ppo.py:Agent(weights=ppo.safetensors)"

It needs only what flexride installs. Copy it and change it.
"""

import argparse
from typing import ClassVar

import numpy as np
import torch
from safetensors.torch import load_file, save_file
from torch import Tensor, nn
from torch.distributions import Categorical

from flexride.envs.flexbus import BatchedFlexBus

VIEW = {"observation": "shortlist", "slots": "all"}
COLUMNS, HIDDEN = 27, 64  # A shortlist has a row for the bus, and then one for each choice.
ENVS, STEPS, EPOCHS, BATCHES = 64, 32, 2, 4
DISCOUNT, GAE_LAMBDA, CLIP, REWARD_SCALE, ENTROPY_WEIGHT = 0.99, 0.9, 0.2, 0.02, 0.01


class Policy(nn.Module):
    """Scores each choice of each bus, and values the whole fleet."""

    def __init__(self) -> None:
        super().__init__()
        self.actor, self.critic = mlp(2 * COLUMNS - 1), mlp(COLUMNS)

    def forward(self, shortlists: Tensor) -> tuple[Categorical, Tensor]:
        """Take shortlists [episode, bus, row, column]."""
        legal = shortlists[..., 1:, 1:5].any(-1)  # These columns give a choice's kind.
        scaled = shortlists.asinh() / 2
        buses, choices = scaled[..., :1, :], scaled[..., 1:, 1:]
        pairs = torch.cat([buses.expand(*legal.shape, -1)[legal], choices[legal]], -1)
        logits = torch.full(legal.shape, -1e9, device=legal.device)
        logits = logits.masked_scatter(legal, self.actor(pairs))
        return Categorical(logits=logits), self.critic(buses).sum((-3, -2, -1))


def mlp(inputs: int) -> nn.Module:
    hidden = nn.Linear(inputs, HIDDEN), nn.Tanh(), nn.Linear(HIDDEN, HIDDEN), nn.Tanh()
    return nn.Sequential(*hidden, nn.Linear(HIDDEN, 1))


def actions_of(shortlists: Tensor, choices: Tensor) -> np.ndarray:
    """Look up the environment's actions, which are in column 0 of the chosen rows."""
    return shortlists[..., 1:, 0].gather(-1, choices[..., None])[..., 0].long().cpu().numpy()


class Agent:
    """Plays with trained weights, for `flexride eval` and `flexride run`."""

    env_settings: ClassVar = VIEW

    def __init__(self, weights: str) -> None:
        self.policy = Policy()
        self.policy.load_state_dict(load_file(weights))

    def reset(self, env: object, seed: int) -> None:
        """Do nothing, since the policy has no memory."""

    @torch.no_grad()
    def act(self, observations: dict[str, dict[str, np.ndarray]]) -> dict[str, int]:
        shortlists = torch.as_tensor(np.stack([o["observation"] for o in observations.values()]))
        actions = actions_of(shortlists, self.policy(shortlists)[0].sample())
        return dict(zip(observations, actions.tolist(), strict=True))


def train(updates: int, seed: int = 0, device: str = "cpu") -> Policy:
    torch.manual_seed(seed)
    envs, policy = BatchedFlexBus(ENVS, **VIEW), Policy().to(device)
    optimizer = torch.optim.Adam(policy.parameters(), 3e-3)
    seen = torch.as_tensor(envs.reset(seed)[0]["observation"], device=device)
    for update in range(updates):
        optimizer.param_groups[0]["lr"] = 3e-3 * (1 - update / updates)
        steps, objectives = [], []
        with torch.no_grad():
            for _ in range(STEPS):
                distribution, value = policy(seen)
                choices = distribution.sample()
                following, reward, ended, _, info = envs.step(actions_of(seen, choices))
                outcome = torch.tensor(np.array([reward, ended]), dtype=torch.float32)
                steps.append((seen, choices, distribution.log_prob(choices), value, *outcome))
                objectives += info["objective"][ended].tolist()
                seen = torch.as_tensor(following["observation"], device=device)
            columns = (torch.stack(column).to(device) for column in zip(*steps, strict=True))
            states, taken, old_logs, values, rewards, ends = columns

            # Generalised advantage estimation, on the reward that the fleet shares.
            advantages, later, next_value = torch.zeros_like(values), 0.0, policy(seen)[1]
            for step in reversed(range(STEPS)):
                discount = DISCOUNT * (1 - ends[step])
                error = REWARD_SCALE * rewards[step] + discount * next_value - values[step]
                advantages[step] = later = error + discount * GAE_LAMBDA * later
                next_value = values[step]

        for _ in range(EPOCHS):
            for rows in torch.randperm(STEPS * ENVS).chunk(BATCHES):
                at = rows // ENVS, rows % ENVS
                distribution, value = policy(states[at])
                ratio = (distribution.log_prob(taken[at]) - old_logs[at]).exp()
                gain = ((advantages[at] - advantages.mean()) / advantages.std())[:, None]
                clipped = torch.minimum(ratio * gain, ratio.clamp(1 - CLIP, 1 + CLIP) * gain)
                loss = nn.functional.mse_loss(value, advantages[at] + values[at]) / 2
                loss -= clipped.mean() + ENTROPY_WEIGHT * distribution.entropy().mean()
                optimizer.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
                optimizer.step()
        if objectives:
            print(f"update {update + 1}: mean objective {np.mean(objectives):.0f}")
    return policy


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train masked PPO on the flexible bus.")
    parser.add_argument("--updates", type=int, default=150)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--out", default="ppo.safetensors")
    given = parser.parse_args()
    save_file(train(given.updates, given.seed, given.device).cpu().state_dict(), given.out)
