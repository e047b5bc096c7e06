"""Runs a `flexride` command of the manual as it is written, but with small budgets added."""

import os
import sys

_BUS = (
    "vdn.steps=40 anneal.iterations=300 replan_iterations=10 forecast.epochs=2 general.rounds=2 "
    "general.days=2 general.expert_days=1 general.updates=2 general.expert_iterations=10 "
    "search.iterations=10 value.rounds=2 value.days=2 value.updates=2 tuning.rounds=2 tuning.days=2"
)
_BOOKING = "iterations=200 anytime_iterations=5 hindsight_iterations=5 dqn.episodes=2 dqn.updates=2"
_DISPATCH = "request_count=100 policy.imitation_rounds=1 policy.rounds=1 policy.steps=16"
_BUDGETS = {"flexbus": _BUS, "booking": _BOOKING, "dispatch": _DISPATCH}
_SHIFTS = "label_rounds=5 gnn.epochs=2 forest.trees=2"

words = sys.argv[1:]
subject = "" if words[0] == "tasks" else words[1]
budgets = next((each for name, each in _BUDGETS.items() if subject.startswith(name)), "")
if words[:2] == ["train", "shifts"]:
    budgets = _SHIFTS
words += [f"--set={budget}" for budget in budgets.split()]
if "--time-limit" in words:
    words[words.index("--time-limit") + 1] = "0.5"
if "--iterations" in words:
    words[words.index("--iterations") + 1] = "500"
if words[0] == "study":
    words.append("--quick")
os.execvp("flexride", ["flexride", *words])
