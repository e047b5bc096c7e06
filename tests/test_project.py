"""The packaging and the presets keep up with the code."""

import tomllib

import pytest

from flexride.problems.presets import load_config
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
