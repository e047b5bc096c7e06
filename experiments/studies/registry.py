"""Finding a study by its name. Only that study's code is imported."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from flexride.core.errors import unknown_name_error

if TYPE_CHECKING:
    from flexride.experiments.studies.study import AnyStudy

STUDIES = {
    "booking": "booking:BookingStudy",
    "dispatch": "dispatch:DispatchStudy",
    "shifts": "shifts:ShiftsStudy",
    "first-mile": "first_mile:FirstMileStudy",
    "flexbus-centralised": "flexbus.learning:CentralisedStudy",
    "flexbus-ablation": "flexbus.learning:AblationStudy",
    "flexbus-prediction": "flexbus.rolling:PredictionStudy",
    "flexbus-period": "flexbus.rolling:PeriodStudy",
    "flexbus-weight": "flexbus.rolling:WeightStudy",
    "flexbus-noise": "flexbus.rolling:NoiseStudy",
    "flexbus-sizes": "flexbus.rolling:SizeStudy",
    "flexbus-optimum": "flexbus.optimum:OptimumStudy",
}


def study_named(name: str) -> "type[AnyStudy]":
    """Return the class of the study with that name, or raise `InputError`."""
    if name not in STUDIES:
        raise unknown_name_error("study", name, STUDIES)
    study: type[AnyStudy] = resolve_name(f"{__package__}.{STUDIES[name]}")
    return study
