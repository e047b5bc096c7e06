"""A stand-in for an environment, which notes each use of it that could give the future away."""

from typing import Any, SupportsIndex

# The attributes of an environment that tell nothing about requests still to come.
_ALLOWED = {
    *("agents", "possible_agents", "num_agents", "max_num_agents", "slots", "settings", "metadata"),
    *("observation_space", "observation_spaces", "action_space", "action_spaces", "action_masks"),
    *("state", "state_space", "situation", "candidates", "neighbours", "render_mode", "spec"),
}


class MonitoredEnv:
    """Passes everything on to `env`, and adds the doubtful uses to `read`.

    The `replaced` members are used in place of the environment's own.
    """

    _env: Any
    _read: set[str]

    def __init__(self, env: object, read: set[str], **replaced: object) -> None:
        vars(self).update(replaced, _env=env, _read=read, unwrapped=self)

    def __getattr__(self, name: str) -> object:
        value = getattr(self._env, name)
        if name not in _ALLOWED:
            self._read.add(f"env.{name}")
        return value

    def __setattr__(self, name: str, value: object) -> None:
        self._read.add(f"env.{name}")
        setattr(self._env, name, value)

    def get_wrapper_attr(self, name: str) -> object:
        """Return an attribute, as Gymnasium's wrappers ask for one."""
        return getattr(self, name)

    def has_wrapper_attr(self, name: str) -> bool:
        return hasattr(self._env, name)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        self._read.add("a copy of env")
        copy: str | tuple[object, ...] = self._env.__reduce_ex__(protocol)
        return copy

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._env)
