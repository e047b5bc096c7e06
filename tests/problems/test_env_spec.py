"""The rule by which an agent's `env_settings` are merged with the user's settings."""

from types import SimpleNamespace

import pytest

from flexride import InputError
from flexride.problems.registry import problem_named


def merged(name, agents, **users):
    problem = problem_named(name)
    return problem.env.config_for(SimpleNamespace(env_settings=agents), problem.configure(users))


def test_what_an_agent_requires_overrides_the_user():
    config = merged("flexbus", {"slots": "all"}, slots=3, vehicles=2)
    assert (config.slots, config.vehicles) == ("all", 2)


def test_what_an_agent_prefers_gives_way_to_the_user_even_at_the_default():
    default = problem_named("booking").config().futures
    assert merged("booking", {"futures": default + 5}).futures == default + 5
    assert merged("booking", {"futures": default + 5}, futures=default).futures == default


def test_lists_are_joined():
    assert merged("flexbus", {"waypoints": ["2"]}, waypoints=["1"]).waypoints == ("1", "2")


def test_an_agent_without_settings_changes_nothing():
    problem = problem_named("dispatch")
    config = problem.configure({"vehicles": 3, "rtcg": {"rounds": 2}})
    assert problem.env.config_for(object(), config) == config


@pytest.mark.parametrize("name", ["flexbus", "booking", "dispatch"])
def test_an_agent_cannot_change_the_rules(name):
    with pytest.raises(InputError, match=r"env_settings may set .*, but not capacity"):
        merged(name, {"capacity": 99})


def test_an_agents_values_are_validated():
    with pytest.raises(InputError, match="setting futures"):
        merged("booking", {"futures": -1})
