"""VDN as a solver, which trains on the very day that it solves."""

import torch

from flexride.agents.flexbus.planner import RouteOptimizer
from flexride.agents.vdn.settings import VdnSettings
from flexride.agents.vdn.trainer import VdnTrainer
from flexride.heuristics.flexbus.multistart import missed_reservations
from flexride.heuristics.flexbus.routes import BusRoutes
from flexride.heuristics.search.budget import Budget


def vdn_solver(settings: VdnSettings, device: torch.device, vnd_iterations: int) -> RouteOptimizer:
    def solve(inserted: BusRoutes, seed: int, budget: Budget) -> BusRoutes:
        trainer = VdnTrainer(inserted.situation, settings, seed, device, vnd_iterations)
        trainer.step()
        while trainer.progress < 1 and not budget.exhausted:
            trainer.step()
        # Fall back on the given routes only if they miss fewer reservations.
        return min(trainer.result(), inserted, key=missed_reservations)

    return solve
