"""Running the code blocks of a manual's page, in a folder with the files that they name."""

import json
import os
import re
import shutil
import sys
import tomllib
from dataclasses import replace
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np

import flexride
from flexride.core.requests import write_requests
from flexride.core.sioux_falls import sioux_falls
from flexride.envs.flexbus.demand import dynamic_demand
from flexride.problems import agent_names, registry
from flexride.problems.presets import load_config
from tests.integration.support import clone, succeed
from tests.routing_support import CORDEAU, LI_LIM
from tests.support import PAGES, ROOT

GENERATED = [ROOT / "docs" / "reference" / f"{name}.md" for name in ("settings", "commands", "api")]
WRITTEN_PAGES = [page for page in PAGES if page not in GENERATED]
SMALL_BUDGETS = f'flexride() {{ python "{Path(__file__).with_name("small_budgets.py")}" "$@"; }}\n'
NODES = {"1": "1184", "20": "40"}
TRIPS = "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers"


def lay_out_files(folder):
    rng = np.random.default_rng(0)

    def named(node):
        return NODES.get(node, node)

    def trips(count):
        places = rng.normal((35.05, -85.27) * 2, 0.03, (count, 4)).round(4)
        return [f"{n},{','.join(map(str, row))},{480 + 3 * n},1" for n, row in enumerate(places)]

    def morning():
        return [
            replace(each, origin=named(each.origin), destination=named(each.destination))
            for each in dynamic_demand(rng, 16)
        ]

    links = [f"{named(a)},{named(b)},{time}" for (a, b), time in sioux_falls().links.items()]
    sizes = [8] * 149 + [100]
    days = [f"{trip},{day}" for day, size in enumerate(sizes) for trip in trips(size)]
    riders = [f"{trip},{day},{n // 2}" for day in range(35) for n, trip in enumerate(trips(20))]
    feeder = [f"{node},{node},1184,{480 + 2 * node},1" for node in range(2, 14)]
    for name, lines in {
        "links.csv": ["from,to,minutes", *links],
        "trips.csv": [TRIPS, *trips(10)],
        "days.csv": [f"{TRIPS},day", *days],
        "riders.csv": [f"{TRIPS},day,rider", *riders],
        "fleet.csv": ["id,start,capacity", "van,12,4", "bus,40,16"],
        "feeder.csv": ["id,origin,destination,time,passengers", *feeder],
        "cars.csv": ["id,start,kind", "van,12,public", "coupe,4,private"],
        "jams.csv": ["time,factor", "08:10,1.5"],
        "a8-64.txt": [CORDEAU],
        "lr1_2_5.txt": [LI_LIM],
    }.items():
        (folder / name).write_text("\n".join(lines))
    for name in ("requests", *(f"mornings/2016-02-{day}" for day in range(10, 26))):
        write_requests(folder / f"{name}.csv", morning())


def run_python(code, folder):
    """A block that begins with a file's name is that file."""
    name = named[1] if (named := re.match(r"# (\w+\.py)\n", code)) else "example.py"
    (folder / name).write_text(code, encoding="utf-8")
    succeed(sys.executable, name, cwd=folder)


def run_shell(code, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # The README's install ends by running the tests, which must not mean these again.
    variables = {"PATH": path, "PYTEST_ADDOPTS": "tests/core/test_files.py"}
    succeed("bash", "-ec", SMALL_BUDGETS + code, cwd=folder, **variables)


def read_toml(code, folder):
    if project := tomllib.loads(code).get("project"):
        for group, entries in project["entry-points"].items():
            assert group in (agent_names.ENTRY_POINTS, registry.ENTRY_POINTS)
            assert all(EntryPoint(name, value, group).attr for name, value in entries.items())
    else:
        (folder / "example.toml").write_text(code)
        load_config(folder / "example.toml", {})


def read_plan(code, folder):
    (folder / "example.json").write_text(code)
    assert flexride.read_plan(folder / "example.json").objective == json.loads(code)["objective"]


RUNNERS = {"python": run_python, "sh": run_shell, "toml": read_toml, "json": read_plan}


def blocks_in(page):
    """Each block's language and code. One with no language is a table, message or synopsis."""
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in blocks if language]


def run_blocks(page_name, blocks, folder, request):
    """Run blocks in order in a new folder. Ray is `local_ray`'s, or the `cluster` fixture's."""
    if any("--ray" in code or "adapters.rllib" in code for _, code in blocks):
        request.getfixturevalue("cluster")
    if page_name == "README.md":
        clone(folder)
    else:
        shutil.copytree(ROOT / "examples", folder / "examples")
    lay_out_files(folder)
    for language, code in blocks:
        RUNNERS[language](code, folder)
    shutil.rmtree(folder)  # It may hold gigabytes of libraries.
