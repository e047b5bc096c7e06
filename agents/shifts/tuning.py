"""Choosing the network's settings with Optuna (Table 3 of Lu et al.)."""

from collections.abc import Callable

import optuna

from flexride.agents.shifts.settings import GnnSettings


def tune(base: GnnSettings, seed: int, score: Callable[[int, GnnSettings], float]) -> None:
    """Try `base`, which is trial 0, and `base.trials` others. A higher score is better.

    The same scores bring the same trials, so a caller can resume by remembering them.
    """
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        study = optuna.create_study(
            direction="maximize", sampler=optuna.samplers.TPESampler(seed=seed)
        )
        score(0, base)
        for number in range(1, base.trials + 1):
            trial = study.ask()
            study.tell(trial, score(number, _suggested(trial, base)))
    finally:
        optuna.logging.set_verbosity(verbosity)


def _suggested(trial: optuna.Trial, base: GnnSettings) -> GnnSettings:
    """Suggest sizes around those of `base`, so that the paper's settings give its ranges."""
    dropout = base.dropout + 0.05 * trial.suggest_int("dropout", -1, 7)
    return base.model_copy(
        update={
            "hidden": max(int(base.hidden * 2.0 ** trial.suggest_int("hidden", -2, 1)), 1),
            "heads": max(int(base.heads * 2.0 ** trial.suggest_int("heads", -1, 1)), 1),
            "layers": trial.suggest_int("layers", min(base.layers, 2), base.layers + 2),
            "dropout": round(min(max(dropout, 0), 0.9), 4),
            "l1": trial.suggest_float("l1", 1e-8, 1e-2, log=True),
            "learning_rate": trial.suggest_float("learning_rate", 1e-5, 1e-2, log=True),
            "weight_decay": trial.suggest_float("weight_decay", 1e-8, 1e-4, log=True),
        }
    )
