"""Puts a record, plotly.js and the files in assets/ together as one page.

A log is not trusted. Its text enters the page only as JSON, and the page's policy lets only its
own scripts run and lets nothing be fetched.
"""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files
from string import Template
from typing import Any

from plotly.offline import get_plotlyjs

SCRIPTS = (
    *("basics.js", "clock.js", "better.js", "agent.js", "wired.js", "route.js"),
    *("lanes.js", "timeline.js", "network.js", "main.js"),
)


def render(record: Mapping[str, Any]) -> str:
    """The page for what `record.gather` returned."""
    plotly, script = get_plotlyjs(), "\n".join(map(_asset, SCRIPTS))
    return Template(_asset("page.html")).substitute(
        allowed_scripts=f"{_fingerprint(plotly)} {_fingerprint(script)}",
        style=_asset("page.css"),
        record=_inert_json(record),
        plotly=plotly,
        script=script,
    )


def _asset(name: str) -> str:
    return (files("spikelet.report") / "assets" / name).read_text(encoding="utf-8")


def _fingerprint(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _inert_json(record: Mapping[str, Any]) -> str:
    """JSON that cannot close its element, with null for the NaNs that a browser would refuse."""
    finite = json.loads(json.dumps(record), parse_constant=lambda _: None)
    return json.dumps(finite, separators=(",", ":")).replace("<", "\\u003c")
