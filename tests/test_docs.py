"""The manual keeps up with the code, and its links lead somewhere."""

import re
import runpy

import pytest
from typer.main import get_command

import flexride
from flexride.cli import app
from flexride.problems.registry import problem_named
from tests.support import ROOT

DOCS = ROOT / "docs"
ALL_PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
PROBLEMS = ("flexbus", "booking", "dispatch", "shifts", "first-mile", "darp", "pdptw")


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def sections_of(name):
    """The text under each second-level heading of a reference page."""
    text = (DOCS / "reference" / name).read_text("utf-8")
    _, *parts = re.split(r"^## (.*)\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def test_the_generated_pages_are_up_to_date():
    pages = runpy.run_path(str(DOCS / "generate_reference.py"))["pages"]()
    assert {page.name for page in pages} == {"api.md", "columns.md", "commands.md", "settings.md"}
    for page, text in pages.items():
        assert page.read_text("utf-8") == text, "run python docs/generate_reference.py"


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_manual_gives_every_setting_with_its_default_and_former_name(problem):
    # The shared sections come first, so a problem's own row replaces a shared one.
    text = "".join(
        section
        for heading, section in sections_of("settings.md").items()
        if problem in heading.split() or heading.split()[0] not in PROBLEMS
    )
    rows = re.findall(r"^\| `([\w.]+)` \| (.*?) \| (.*) \|$", text, re.MULTILINE)
    documented = {name: (default, meaning) for name, default, meaning in rows}
    settings = problem_named(problem).config
    assert documented.keys() == set(settings.names()) - {"problem"}
    for name, (shown, meaning) in documented.items():
        default = settings()
        for part in name.split("."):
            default = getattr(default, part)
        assert meaning, name
        if default not in (None, ()):
            expected = f"{default:g}" if isinstance(default, float) else str(default).lower()
            assert shown.strip("`").lower() == expected, name
    for former, name in settings.aliases().items():
        assert f"`{former}`" in documented[name][1]


def test_the_manual_lists_every_public_name():
    headings = re.findall(r"^### (.*)", sections_of("api.md")["flexride"], re.MULTILINE)
    assert headings == [f"flexride.{getattr(flexride, name).__name__}" for name in flexride.__all__]


def test_the_manual_has_every_command_with_exactly_its_options():
    commands, sections = get_command(app).commands, sections_of("commands.md")
    shared = sections.pop("Shared options")
    assert sections.keys() == commands.keys()
    for name, section in sections.items():
        flags = {flag for each in commands[name].params for flag in each.opts + each.secondary_opts}
        own = re.findall(r"--[\w-]+", " ".join(re.findall(r"^\| `(.*?)`", section, re.MULTILINE)))
        others = re.findall(r"--[\w-]+", section.partition("(#shared-options)")[2])
        assert {*own, *others} == {flag for flag in flags if flag.startswith("--")}
        assert all(re.search(rf"^\| `{flag}[ `]", shared, re.MULTILINE) for flag in others)


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose_of(linked), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert anchor in anchors, f"{target}#{anchor}"


def test_the_navigation_has_every_page_once():
    listed = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.MULTILINE)
    assert sorted(DOCS / name for name in listed) == sorted(DOCS.rglob("*.md"))
