"""Puts the replay's HTML, CSS, JavaScript and data into one file, or into a notebook's cell."""

import html
import json
import re
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, overload

from ....protocols.core.errors import InputError
from ....scenarios.files import check_may_write, write_text
from ...results.result import RunSource, as_run
from .contents import replay_data

_PLACEHOLDER = re.compile(r"/\* (\w+) \*/")  # in a page's HTML, as in /* style */


def _read(package: str | None, file_name: str) -> str:
    return files(str(package)).joinpath(file_name).read_text("utf-8")


def assembled(package: str | None, name: str, helper: str, data: Any) -> str:
    """Make one page from `data` and a package's files `<name>.html`, `<name>.css` and `<name>.js`.

    The replay's `shared.js` and the package's `<helper>.js` are put in before `<name>.js`.
    """
    scripts = [
        _read(__package__, "shared.js"),
        _read(package, f"{helper}.js"),
        _read(package, f"{name}.js"),
    ]
    as_json = json.dumps(data, separators=(",", ":"), allow_nan=False)
    parts = {
        "style": _read(package, f"{name}.css"),
        "script": "\n".join(scripts),
        # Escape "<", or a name with "</script>" in it would end the element that holds the data.
        "data": as_json.replace("<", "\\u003c"),
    }
    template = _read(package, f"{name}.html")
    return _PLACEHOLDER.sub(lambda placeholder: parts[placeholder.group(1)], template)


def replay_page(run: RunSource, **options: object) -> str:
    """Return the HTML of a run's replay. The `options` are added to the page's data."""
    return assembled(__package__, "replay", "graph", replay_data(as_run(run)) | options)


class InlineReplay:
    """A replay for a notebook. It is in an `iframe`, so that several do not disturb each other."""

    def __init__(self, page: str) -> None:
        self._page = page

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 900px; border: 0"  # once loaded, it sets its own height
        page = html.escape(self._page)
        return f'<iframe title="Replay" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return '<A replay. It shows in a notebook; report(result, "replay.html") writes a file>'


@overload
def report(run: RunSource, path: None = None, *, overwrite: bool = False) -> InlineReplay: ...
@overload
def report(run: RunSource, path: str | PathLike[str], *, overwrite: bool = False) -> None: ...
def report(
    run: RunSource, path: str | PathLike[str] | None = None, *, overwrite: bool = False
) -> InlineReplay | None:
    """Make the replay of a run: one web page that shows it step by step, and works offline.

    Args:
        run: A `Result`, or the path of a run folder.
        path: The `.html` file to write. Leave it out in a notebook.
        overwrite: Whether a file that is already there may be replaced.

    Returns:
        With no `path`, an object that a notebook shows as the page. Otherwise `None`.

    Raises:
        InputError: The folder holds no run, the name is not a web page's, or the file exists.

    Example:
        >>> import cakesim
        >>> cakesim.report(cakesim.run("radio"), "radio.html")
        >>> Path("radio.html").exists()
        True
    """
    run = as_run(run)
    if path is None:
        return InlineReplay(replay_page(run))
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a replay is a web page; end the name in .html")
    check_may_write(Path(path), overwrite=overwrite)  # before the work of making the page
    write_text(Path(path), replay_page(run), overwrite=overwrite)
    return None
