"""A training run's own copy of the days that it trains and validates on."""

from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError, warn
from flexride.core.files import read_bytes, write_atomically
from flexride.core.requests import write_days, write_requests
from flexride.core.settings import Values
from flexride.core.user_code import import_callable
from flexride.envs.days import Episode
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.problems.flexbus.config import FlexBusConfig

FILLED_IN = ("depot", "opens", "closes", "train_days", "validation_days")


def store_days(config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
    """Copy a scenario, or a table without its test days, and fix the choices that it has made."""
    if config.split not in (None, "train"):
        raise InputError(f"training plays the training days; leave out split={config.split}")
    _require_named_generator(config)
    source = FlexBusDaySource(config)
    training = source.names("train")
    source.day(Episode(0, next(iter(training), None)))  # A wrong day must not leave a folder.
    _store_scenario(config, folder)
    if source.recorded is None:
        return config
    if len(source.days) == 1:
        warn(f"{config.requests}: with one day, validation plays the day that is trained on")
        validation = []
    elif not (validation := source.names("validation")):
        warn(f"{config.requests}: has no validation days, so the learner is compared on none")
    days = enumerate([*training, *validation])
    write_days(folder.requests, {str(at): source.recorded_trips(name) for at, name in days})
    opens, closes = source.demand.hours
    counts = {"train_days": len(training), "validation_days": len(validation)}
    return config.replace(depot=source.depots, opens=opens, closes=closes, **counts)


def stored_days(config: FlexBusConfig, folder: RunFolder) -> Values:
    """Return the settings that point at the copy."""
    if config.requests is not None:
        return {"requests": folder.requests}
    return {"scenario": folder.scenario} if "scenario" in config.paths() else {}


def store_day(config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
    """Copy the one day that the settings name or draw."""
    if config.vehicle_range:
        raise InputError("one day has one fleet; set vehicles, or train flexbus-general")
    instance = config.instance()
    write_requests(folder.requests, instance.requests)
    _store_scenario(config, folder)
    opens, closes = FlexBusDaySource(config).demand.hours
    return config.replace(depot=instance.depots, opens=opens, closes=closes)


def stored_day(config: FlexBusConfig, folder: RunFolder) -> Values:
    """Return the settings that give that day again."""
    if config.scenario is not None:  # Its travel times are needed too.
        return stored_days(config, folder)
    return {"requests": folder.requests, "generator": None, "sample": None, "request_range": None}


def _store_scenario(config: FlexBusConfig, folder: RunFolder) -> None:
    if scenario := config.paths().get("scenario"):
        write_atomically(folder.scenario, read_bytes(scenario))


def _require_named_generator(config: FlexBusConfig) -> None:
    """Refuse a function that a resumed run could not find by its name."""
    if not callable(config.generator):
        return
    name = config.model_dump(mode="json")["generator"]
    try:
        found = import_callable(name)
    except InputError:
        found = None
    if found is not config.generator:
        raise InputError(
            f"a run stores its generator by name, and {name} cannot be imported; define it as a "
            "function at the top level of a module"
        )
