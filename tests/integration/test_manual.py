"""Every code block of the README and docs runs."""

import pytest

from tests.integration.manual import blocks_in, run_blocks
from tests.support import PAGES

pytestmark = pytest.mark.integration


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path, request):
    run_blocks(page.name, blocks_in(page), tmp_path / "here", request)
