"""How a `DaySource` keeps training, validation and test days apart."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

from flexride import InputError
from flexride.core.data_settings import DataSettings
from flexride.envs.days import DaySource, Episode


class Generated(DaySource):
    def draw(self, rng, name=None):
        return name or rng.random()

    def fingerprint(self, episode):
        return f"trips of {self.day(episode)}"


class Week(Generated):
    days = ("mon", "tue", "wed", "thu", "fri")
    splits: ClassVar = {"train": ["mon", "tue"], "validation": ["wed"], "test": ["thu", "fri"]}

    def names(self, split):
        return self.splits[split]


GENERATED, WEEK = Generated(DataSettings()), Week(DataSettings(requests=Path("week.csv")))


def days_of(episodes):
    return [episode.day for episode in episodes]


def test_generated_days_have_a_range_of_seeds_for_each_split():
    assert GENERATED.training_episodes([0, 7]) == [Episode(0), Episode(7)]
    assert GENERATED.validation_episodes(2) == [Episode(2**31), Episode(2**31 + 1)]
    assert GENERATED.test_episodes(0) == [Episode(2**32 + number) for number in range(10)]
    assert GENERATED.test_episodes(1, 2) == [Episode(2**33), Episode(2**33 + 1)]
    assert GENERATED.day(Episode(7)) == np.random.default_rng(7).random()


def test_each_split_of_a_table_plays_only_its_own_days():
    assert days_of(WEEK.training_episodes(range(3))) == ["mon", "tue", "mon"]
    assert days_of(WEEK.validation_episodes(3)) == ["wed"]
    assert days_of(WEEK.test_episodes(0)) == ["thu", "fri"]
    assert days_of(WEEK.test_episodes(0, 3)) == ["thu", "fri", "thu"]
    rng = np.random.default_rng(0)
    assert {WEEK.choose_training_day(rng) for _ in range(30)} == {"mon", "tue"}


def test_no_random_number_is_used_where_there_is_no_day_to_choose():
    rng = np.random.default_rng(0)
    assert GENERATED.choose_training_day(rng) is None
    assert rng.random() == np.random.default_rng(0).random()


def test_a_test_day_that_was_trained_on_is_refused_if_it_would_be_played():
    learnt = {"trips of mon", "trips of fri"}
    assert days_of(WEEK.test_episodes(0, 1, learnt)) == ["thu"]
    with pytest.raises(InputError, match="trained on day fri"):
        WEEK.test_episodes(0, 2, learnt)


def test_an_episode_on_a_table_of_several_days_must_name_one():
    assert WEEK.resolved(Episode(0, "wed")) == Episode(0, "wed")
    with pytest.raises(InputError, match="choose one of its days"):
        WEEK.resolved(Episode(0))
