"""The labels of edges, the classifiers and their figures."""

import numpy as np
import pytest
import torch
from sklearn.ensemble import RandomForestClassifier

from flexride.agents.devices import choose_device
from flexride.agents.shifts.accuracy import RocCurve
from flexride.agents.shifts.features import (
    EDGE_FEATURES,
    LabelledGraph,
    extract_features,
    label_edges,
)
from flexride.agents.shifts.forest import EdgeForest, edge_feature_rows
from flexride.agents.shifts.importance import feature_importance
from flexride.agents.shifts.settings import GnnSettings
from flexride.agents.shifts.trainer import EdgeTrainer
from flexride.heuristics.shifts.graph import make_day_graph
from tests.shifts_support import day_of

CPU = choose_device("cpu", threads=1)


def short_edges(seed, extra=True):
    """A day whose promising edges are those of under five minutes."""
    graph = make_day_graph(day := day_of({"request_count": 30, "seed": seed}))
    return LabelledGraph(extract_features(day, graph, extra), graph.minutes < 5)


def by_lot(seed):
    """A day whose edges have a random `slack`, which alone says whether they are promising."""
    graph_features = short_edges(seed).graph_features
    lots = np.random.default_rng(seed).random(len(graph_features.tails))
    graph_features.edges[:, EDGE_FEATURES.index("slack")] = lots
    return LabelledGraph(graph_features, lots > 0.5)


@pytest.mark.parametrize(
    ("labelling", "least"), [("A", 0), ("U", 1), ("U80", 3), ("U50", 6), ("U30", 8)]
)
def test_labels_are_the_explored_edges_or_the_most_used(labelling, least):
    uses = np.array([4, -1, 9, 0, 1, 10, 2, 8, 0, 3, 7, 5, 6, -1])
    assert label_edges(uses, labelling).tolist() == (uses >= least).tolist()


def test_figures_of_a_case_worked_by_hand():
    scores, labels = np.array([0.9, 0.6, 0.5, 0.4, 0.2, 0.1]), np.array([1, 0, 1, 1, 0, 0]) > 0
    figures = RocCurve(lambda graph_features: scores, [LabelledGraph(None, labels)]).figures(0.5)
    assert (figures["recall"], figures["specificity"]) == pytest.approx((200 / 3, 200 / 3))
    assert figures["auc"] == pytest.approx(7 / 9)


def test_a_stored_forest_votes_as_scikit_learn_does():
    (graph_features, labels), unseen = short_edges(0), short_edges(1).graph_features
    noisy = labels ^ (np.random.default_rng(0).random(len(labels)) < 0.1)
    theirs = RandomForestClassifier(5, min_samples_leaf=5, class_weight="balanced", random_state=0)
    theirs.fit(edge_feature_rows(graph_features, slice(None)), noisy)
    expected = theirs.predict_proba(edge_feature_rows(unseen, slice(None)))[:, 1]
    assert EdgeForest.of(theirs).scores(unseen) == pytest.approx(expected)


def test_the_network_learns_a_rule_and_its_feature_is_found():
    days = [by_lot(seed) for seed in range(6)]
    settings = GnnSettings(hidden=16, layers=1, epochs=25, learning_rate=0.01)
    network = EdgeTrainer(days[:4], days[4:5], settings, 0, CPU).finish()
    assert RocCurve(network.scores, days[5:]).figures(0.5)["auc"] > 0.97
    masks = feature_importance(network, days[5].graph_features, steps=40)
    assert max(masks, key=masks.get) == "slack"


def test_training_slows_down_on_a_plateau_and_stops_with_its_best_network():
    day = short_edges(0)
    contrary = day._replace(promising=~day.promising)
    trainer = EdgeTrainer([day], [contrary], GnnSettings(patience=2, layers=0), 0, CPU)
    history, scores = [], []
    while trainer.progress < 1:
        history.append(trainer.step())
        scores.append(trainer.agent().scores(day.graph_features))
    losses = [each["loss/validation"] for each in history]
    assert np.argmin(losses) == len(losses) - 5
    assert history[-1]["learning_rate"] < history[-3]["learning_rate"]
    assert scores[-1].tolist() == scores[-5].tolist()


def test_the_network_of_the_paper_keeps_every_tensor_on_its_device(monkeypatch):
    monkeypatch.setattr("flexride.agents.shifts.trainer.weights_of", lambda network: {})
    monkeypatch.setattr("torch.fx.experimental._config.meta_nonzero_assume_all_nonzero", True)
    day, settings = short_edges(0, extra=False), GnnSettings(neighbours=0, negatives=0)
    trainer = EdgeTrainer([day], [day], settings, 0, torch.device("meta"))
    assert trainer._loss([day, day], np.random.default_rng(0)).device.type == "meta"
