"""The online booking environment."""

from flexride.envs.booking.env import BookingEnv
from flexride.envs.booking.observations import FEATURES

__all__ = ["FEATURES", "BookingEnv"]
