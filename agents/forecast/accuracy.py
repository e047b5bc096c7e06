"""Measures forecast errors (Wu et al., Eq. 58), and adds noise to demand (Eq. 57)."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from flexride.agents.forecast.average import DemandModel
from flexride.core.flexbus.state import Floats
from flexride.core.plan import Metrics
from flexride.core.requests import Request


def one_step_forecasts(model: DemandModel, day: Floats) -> Floats:
    """Return the forecast of each interval, made at that interval's start."""
    return np.concatenate([model.predict(day[:at], 1) for at in range(len(day))])


def forecast_errors(forecast: Floats, actual: Floats) -> Metrics:
    """Return MSE, MAE and the percentage wrong, over the cells with forecast or real demand.

    These use the rounded forecast. `cell_mse`, the LSTM's loss, is unrounded and over all cells.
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
    """Return the actual day, with each immediate party's size perturbed by N(0, Ψσ₀).

    `noise` is Ψ, and σ₀ is the mean party size. A party that falls to 0 is dropped.
    """
    spread, actual = noise * fmean(request.passengers for request in forecast), []
    for request, error in zip(forecast, rng.standard_normal(len(forecast)).tolist(), strict=True):
        party = (
            request.passengers if request.reserved else round(request.passengers + spread * error)
        )
        if party > 0:
            actual.append(replace(request, passengers=min(party, capacity)))
    return actual
