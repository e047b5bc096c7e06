"""The records from which TensorBoard's HParams tab makes its table of runs."""

import hashlib
import json
from collections.abc import Mapping, Sequence

from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams import api_pb2, metadata
from tensorboard.plugins.hparams.plugin_data_pb2 import HParamsPluginData, SessionStartInfo

from flexride.core.settings import flattened
from flexride.problems.config import ProblemConfig

HParams = Mapping[str, bool | float | str]


def hparams_of(config: ProblemConfig) -> HParams:
    """Return the settings that the seeds of one method share, in types that TensorBoard has."""
    shared = config.model_dump(mode="json", exclude={"seed", "threads", "device"})
    return {
        key: value if isinstance(value, int | float | str) else json.dumps(value)
        for key, value in flattened(shared)
    }


def session_summary(hparams: HParams) -> Summary:
    """Describe a run. Runs with the same `hparams` share a row, which shows their mean."""
    group = hashlib.sha256(json.dumps(hparams).encode()).hexdigest()[:12]
    session = SessionStartInfo(group_name=group)
    for key, value in hparams.items():
        kind = {bool: "bool_value", str: "string_value"}.get(type(value), "number_value")
        setattr(session.hparams[key], kind, value)
    return _summary(metadata.SESSION_START_INFO_TAG, HParamsPluginData(session_start_info=session))


def experiment_summary(runs: Sequence[HParams], metric: str) -> Summary:
    """Choose the table's columns: the settings in which the runs differ, and one scalar."""
    values = {key: {run.get(key) for run in runs} for key in runs[0]}
    varied = [key for key in values if len(values[key]) > 1] or ["problem"]
    experiment = api_pb2.Experiment(
        hparam_infos=[api_pb2.HParamInfo(name=key, type=_type_of(values[key])) for key in varied],
        metric_infos=[api_pb2.MetricInfo(name=api_pb2.MetricName(tag=metric))],
    )
    return _summary(metadata.EXPERIMENT_TAG, HParamsPluginData(experiment=experiment))


def _type_of(values: set[bool | float | str | None]) -> str:
    numbers = all(type(value) in (int, float) for value in values)
    return "DATA_TYPE_FLOAT64" if numbers else "DATA_TYPE_STRING"


def _summary(tag: str, content: HParamsPluginData) -> Summary:
    about = metadata.create_summary_metadata(content)
    return Summary(value=[Summary.Value(tag=tag, metadata=about, tensor=metadata.NULL_TENSOR)])
