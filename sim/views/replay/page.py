"""Puts the page, its style, its script and a run's data into one file, or a notebook's cell."""

import html
import json
import re
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, overload

from ....protocols.core.errors import InputError
from ....scenarios.files import claim, write_text
from ...results.result import RunSource, as_run
from .frames import replay_data


def text_of(package: str | None, *names: str) -> str:
    return "\n".join(files(str(package)).joinpath(own).read_text("utf-8") for own in names)


def assembled(package: str | None, name: str, part: str, data: Any) -> str:
    """A package's `name`.html with its style, this data and its scripts: `part`, and its own."""
    page, style = (text_of(package, f"{name}.{kind}") for kind in ("html", "css"))
    script = text_of(__package__, "shared.js") + text_of(package, f"{part}.js", f"{name}.js")
    # With no "<" in it, no name can end the element that holds the data.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    parts = {"style": style, "script": script, "data": text}
    return re.sub(r"/\* (\w+) \*/", lambda gap: parts[gap[1]], page)


def replay_page(run: RunSource, **options: object) -> str:
    return assembled(__package__, "replay", "graph", replay_data(as_run(run)) | options)


class InlineReplay:
    """In a frame of its own, so that several share a notebook and none disturbs it."""

    def __init__(self, page: str) -> None:
        self._page = page

    def _repr_html_(self) -> str:
        look = "width: 100%; height: 900px; border: 0"  # once loaded, it sets its own height
        return f'<iframe title="Replay" style="{look}" srcdoc="{html.escape(self._page)}"></iframe>'

    def __repr__(self) -> str:
        return '<A replay. It shows in a notebook; report(result, "replay.html") writes a file>'


@overload
def report(run: RunSource, path: None = None, *, overwrite: bool = False) -> InlineReplay: ...
@overload
def report(run: RunSource, path: str | PathLike[str], *, overwrite: bool = False) -> None: ...
def report(
    run: RunSource, path: str | PathLike[str] | None = None, *, overwrite: bool = False
) -> InlineReplay | None:
    """Write the replay of a result or a run folder. It works offline, with no server.

    With no `path` it is returned instead, and shows inline in a notebook.
    """
    run = as_run(run)
    if path is None:
        return InlineReplay(replay_page(run))
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a replay is a web page; end the name in .html")
    claim(Path(path), overwrite=overwrite)
    write_text(Path(path), replay_page(run), overwrite=overwrite)
    return None
