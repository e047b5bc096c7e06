"""The packaging and the manual keep up with the code."""

import re
import tomllib

import pytest
from typer.main import get_command

import flexride
from flexride.cli import app
from flexride.problems.booking.config import BookingConfig
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.first_mile.config import FirstMileConfig
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.presets import load_config
from flexride.problems.routing.spec import RoutingConfig
from flexride.problems.shifts.config import ShiftsConfig
from tests.support import PAGES, ROOT

MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)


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


@pytest.mark.parametrize(
    ("settings", "home"),
    [
        (FlexBusConfig, "flexbus"),
        (RoutingConfig, "routing"),
        (BookingConfig, "booking"),
        (DispatchConfig, ("dispatch", "rebalancing")),
        (ShiftsConfig, ("shifts", "reduction")),
        (FirstMileConfig, "first-mile"),
    ],
)
def test_the_manual_gives_every_setting_with_its_default(settings, home):
    # Where several problems have a setting, the page that comes last counts.
    pages = sorted(PAGES, key=lambda page: page.stem.startswith(home))
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    documented = dict(re.findall(r"^\| `([\w.]+)` \| (.*?) \|", text, re.MULTILINE))
    for name in set(settings.names()) - {"problem"}:
        default = settings()
        for part in name.split("."):
            default = getattr(default, part)
        assert name in documented
        if default not in (None, ()):
            shown = f"{default:g}" if isinstance(default, float) else str(default).lower()
            assert documented[name].strip("`").lower() == shown, name


def test_the_manual_lists_every_public_name():
    for name in flexride.__all__:
        assert f"flexride.{getattr(flexride, name).__name__}" in MANUAL


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_synopsis_has_every_command_and_only_real_options():
    synopsis = (ROOT / "docs" / "commands.md").read_text("utf-8").split("```")[1]
    commands = get_command(app).commands
    usages = [usage.split(maxsplit=1) for usage in synopsis.split("\nflexride ")[1:]]
    assert {name for name, _ in usages} == commands.keys()
    for name, usage in usages:
        known = {flag for each in commands[name].params for flag in each.opts + each.secondary_opts}
        assert set(re.findall(r"--[\w-]+", usage)) <= known
