"""Every code block of the first release's manual still runs."""

import json

import pytest

from tests.integration.manual import WRITTEN_PAGES, blocks_in, run_blocks
from tests.support import SAMPLES

pytestmark = pytest.mark.integration

RELEASED = json.loads((SAMPLES / "release-1" / "manual.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", RELEASED)
def test_released_code_blocks_run(name, tmp_path, request):
    """Run a page up to its last block that is gone, since a block may need the earlier ones."""
    current = {block for page in WRITTEN_PAGES for block in blocks_in(page)}
    blocks = [(block["language"], "\n".join([*block["lines"], ""])) for block in RELEASED[name]]
    while blocks and blocks[-1] in current:
        blocks.pop()
    if not blocks:
        pytest.skip("the current manual has all of these blocks, so its own test runs them")
    run_blocks(name, blocks, tmp_path / "here", request)
