"""How wrong forecasts are (Wu et al., Eq. 58), and making them wrong on purpose (Eq. 57)."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from flexride.agents.forecast.average import Model
from flexride.core.flexbus.situation import Floats
from flexride.core.plan import Metrics
from flexride.core.requests import Request


def next_intervals(model: Model, day: Floats) -> Floats:
    """The forecast of each interval, made at its start."""
    return np.concatenate([model.predict(day[:at], 1) for at in range(len(day))])


def forecast_errors(forecast: Floats, actual: Floats) -> Metrics:
    """A request is a cell with passengers, forecast or real; it fails unless they are the same.

    `cell_mse` is over all cells, before rounding: what the LSTM is trained on.
    """
    errors = (forecast.round() - actual)[(forecast.round() > 0) | (actual > 0)]
    return {
        "mse": float((errors**2).mean()) if len(errors) else None,
        "mae": float(np.abs(errors).mean()) if len(errors) else None,
        "fpr": float(100 * (errors != 0).mean()) if len(errors) else None,
        "cell_mse": float(((forecast - actual) ** 2).mean()),
    }


def with_noise(
    forecast: Sequence[Request], noise: float, capacity: int, rng: np.random.Generator
) -> list[Request]:
    """The day as it turns out: each immediate party is off by N(0, Ψσ₀), and one of 0 never calls.

    `noise` is Ψ, and σ₀ is the mean party.
    """
    spread, actual = noise * fmean(request.passengers for request in forecast), []
    for request, error in zip(forecast, rng.standard_normal(len(forecast)).tolist(), strict=True):
        party = (
            request.passengers if request.reserved else round(request.passengers + spread * error)
        )
        if party > 0:
            actual.append(replace(request, passengers=min(party, capacity)))
    return actual
