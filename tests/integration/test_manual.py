"""Every code block of the README and docs runs."""

import pytest

from tests.integration.manual import WRITTEN_PAGES, blocks_in, run_blocks
from tests.support import ROOT

pytestmark = pytest.mark.integration


@pytest.mark.parametrize("page", WRITTEN_PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_code_blocks_run(page, tmp_path, request):
    run_blocks(page.name, blocks_in(page), tmp_path / "here", request)
