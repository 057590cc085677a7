"""Bringing the JSON of an earlier format up to the present one. A field that only lacks gets its default."""

from typing import Any

_EXCLUSIONS = {"outside": "filter", "in": "arms", "with": "missing"}  # by the first word of format 2's reasons


def migrate(manifest: Any, version: int) -> None:
    """Before format 3, an exclusion had no kind."""
    for analysis in manifest["analyses"] if version < 3 else ():
        for exclusion in analysis["results"]["findings"]["exclusions"] if analysis["results"] else ():
            exclusion["kind"] = _EXCLUSIONS[exclusion["reason"].partition(" ")[0]]
