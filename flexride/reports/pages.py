"""Assembling a report as one HTML file, with its style, its script and its data inside."""

import hashlib
import html
import json
from base64 import b64encode
from collections.abc import Sequence
from importlib import resources
from string import Template


def page(title: str, body: str, scripts: Sequence[str], data: object) -> bytes:
    """Build a page from the named HTML and script files. The scripts are joined in order."""
    script = "\n".join(map(_asset, ("common.js", *scripts)))
    text = Template(_asset("page.html")).substitute(
        title=html.escape(title),
        style=_asset("page.css"),
        body=_asset(body),
        # Without a "<", no id can end the element that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        digest=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return text.encode(errors="replace")  # A file's name need not be Unicode.


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
