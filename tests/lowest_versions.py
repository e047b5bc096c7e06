"""Fail unless the lower bounds in pyproject.toml are the versions that are installed.

    python tests/lowest_versions.py [EXTRA...]

Without extras, it checks the base dependencies. An installer takes a later version without a word
if another library needs one, and the bound would then go untried.
"""

import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
of_extras = [line for extra in sys.argv[1:] for line in project["optional-dependencies"][extra]]
untried = []
for requirement in map(Requirement, of_extras or project["dependencies"]):
    installed = Version(version(requirement.name))
    bounds = [Version(each.version) for each in requirement.specifier if each.operator == ">="]
    print(requirement.name, installed)
    if bounds != [Version(installed.public)]:
        untried.append(f"{requirement} is not tried at its lower bound, but at {installed}")
sys.exit("\n".join(untried) or None)
