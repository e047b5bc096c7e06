"""What the trainers of booking's cost network share."""

from collections.abc import Sequence
from statistics import fmean

from flexride.agents.booking.scorer import CandidateScorer, ScoringAgent
from flexride.agents.checkpoints import Checkpoint
from flexride.agents.diagnostics import Diagnostics
from flexride.agents.tensors import weights_of
from flexride.agents.trainer import Trainer, TrainingMetrics
from flexride.core.plan import Plan
from flexride.envs.booking import BookingEnv
from flexride.envs.booking.render import draw_routes
from flexride.envs.booking.settings import BOOKING_OBSERVATION_SETTINGS


class ScorerTrainer(Trainer[ScoringAgent]):
    """Trains `scorer`, whose checkpoint makes the same agent whatever the algorithm."""

    scorer: CandidateScorer

    def __init__(self, env: BookingEnv) -> None:
        self._view = env.settings.model_dump(include={*BOOKING_OBSERVATION_SETTINGS}, by_alias=True)
        self.data_notes = {"days": env.source.learnt_fingerprints()}
        self._diagnostics = Diagnostics()

    def agent(self) -> ScoringAgent:
        return ScoringAgent(self.scorer, self._view)

    def state_dict(self) -> Checkpoint:
        notes = {"shape": self.scorer.shape.model_dump(), "view": self._view}
        return Checkpoint({"network": weights_of(self.scorer)}, notes)


def plan_metrics(plans: Sequence[Plan]) -> TrainingMetrics:
    """Return the mean cost of the days that were played, and a picture of the last."""
    if not plans:
        return {}
    return {"cost/objective": fmean(p.objective for p in plans), "routes": draw_routes(plans[-1])}
