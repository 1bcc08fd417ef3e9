"""Finds an installed font for letters that the chosen one lacks."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ....protocols.core.remarks import remark

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_STAND_IN = "□"
_fallbacks: list[str] = []  # the families that have been needed so far


def drawable(text: str) -> str:
    """The text, with a box for each letter that no installed font has."""
    text = _NOT_IN_XML.sub("", text)
    if text.isascii():
        return text
    chosen = tuple(font_manager.FontProperties().get_family())
    return "".join(c if c.isascii() or _is_drawable(c, chosen) else _STAND_IN for c in text)


def add_fallbacks(drawn: Artist) -> None:
    """Let everything in these axes, or this figure, borrow letters from the fonts found."""
    if not _fallbacks:
        return
    for text in drawn.findobj(Text):
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_fallbacks])))
    for axis in drawn.findobj(Axis):  # for ticks that are yet to be made
        axis.set_tick_params(
            labelfontfamily=[*font_manager.FontProperties().get_family(), *_fallbacks]
        )


@cache
def _is_drawable(letter: str, chosen: tuple[str, ...]) -> bool:
    for family in (*chosen, *_fallbacks):
        with suppress(ValueError):  # a family that is not installed
            wanted = font_manager.FontProperties(family=[family])
            if _has(font_manager.findfont(wanted, fallback_to_default=False), letter):
                return True
    for entry in _installed():
        if _has(entry.fname, letter):
            _fallbacks.append(entry.name)
            listed = font_manager.fontManager.ttflist
            if not any(own.name == entry.name and own.weight == 700 for own in listed):
                listed.append(replace(entry, weight=700))  # else every title draws a complaint
            return True
    _say_what_to_install()
    return False


def _has(path: str, letter: str) -> bool:
    with suppress(OSError, RuntimeError):
        font: FT2Font = font_manager.get_font(path)
        return bool(font.scalable and font.get_char_index(ord(letter)))
    return False


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Sans-serif ones first. Matplotlib's own list is cached, and misses those installed since."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}:
        with suppress(Exception):  # not every font file is one that Matplotlib can read
            manager.addfont(path)
    usable = [e for e in manager.ttflist if e.style == "normal" and "Last Resort" not in e.name]
    usable = [e for e in usable if e.weight in (400, 500, "normal", "regular")]
    return sorted(usable, key=lambda entry: ("Sans" not in entry.name, entry.name, entry.fname))


@cache
def _say_what_to_install() -> None:
    remark(
        f"No installed font has some letters of these names, so they are drawn as {_STAND_IN}. "
        "Install a Noto font for their script, such as Noto Sans CJK (fonts-noto-cjk on Debian)."
    )
