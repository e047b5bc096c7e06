"""The packaging, the presets and the structure keep up with the code."""

import ast
import tomllib

import pytest

from flexride.problems.presets import load_config
from flexride.problems.registry import problem_names
from tests.support import ROOT


def test_every_folder_of_code_is_shipped():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join([package, *marker.parent.relative_to(ROOT / folder).parts])
        for package, folder in setup["package-dir"].items()
        for marker in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(setup["packages"])


@pytest.mark.parametrize("preset", sorted(path.stem for path in (ROOT / "configs").glob("*.toml")))
def test_presets_load_by_name(preset):
    config = load_config(preset, {"request_count": 3})
    assert (config.problem, config.request_count) == (preset.partition("-")[0], 3)


def test_shared_code_names_no_problem():
    """A problem's name may be a value only in its own folders, the studies and the benchmarks."""
    own_folders = {"problems", "studies", "benchmarks", "routing"}
    own_folders |= {name.replace("-", "_") for name in problem_names()}
    folders = ("core", "heuristics", "envs", "agents", "experiments", "flexride")
    files = [path.relative_to(ROOT) for folder in folders for path in (ROOT / folder).rglob("*.py")]
    shared = [path for path in files if own_folders.isdisjoint(path.parts)]
    names = problem_names()
    assert len(shared) > 100
    assert not [
        f"{path}:{node.lineno}"
        for path in shared
        for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8")))
        if isinstance(node, ast.Constant) and node.value in names
    ]
