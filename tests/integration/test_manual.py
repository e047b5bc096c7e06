"""Every code block of the README and docs runs."""

import pytest

from tests.integration.manual import blocks_in, run_blocks
from tests.support import PAGES, ROOT

pytestmark = pytest.mark.integration

GENERATED = [ROOT / "docs" / "reference" / f"{name}.md" for name in ("settings", "commands", "api")]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page not in GENERATED],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_code_blocks_run(page, tmp_path, request):
    run_blocks(page.name, blocks_in(page), tmp_path / "here", request)
