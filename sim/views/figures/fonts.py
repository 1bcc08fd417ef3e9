"""Finds an installed font for letters that the chosen font lacks.

Agents may have names in any writing system, and Matplotlib's default font covers only some. The
work has two stages. While a figure is built, each text from the user passes through `drawable`.
That function finds a font for each missing letter, and remembers the font as a *fallback*. When the
figure is complete, `add_fallback_fonts` lets all its texts use those fonts.
"""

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

# An SVG file is XML, and one of these characters would make it unreadable.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_MISSING_LETTER = "□"
_REGULAR_WEIGHTS = (400, 500, "normal", "regular")
_BOLD_WEIGHT = 700

_fallbacks: list[str] = []  # the font families that this process has needed so far


def drawable(text: str) -> str:
    """Return the text with a box for each letter that no installed font has.

    Also remove the characters that an SVG file cannot hold, and remember the fonts that the other
    letters need.
    """
    text = _NOT_IN_XML.sub("", text)
    if text.isascii():
        return text
    chosen_families = tuple(font_manager.FontProperties().get_family())
    letters = []
    for letter in text:
        if letter.isascii() or _find_a_font(letter, chosen_families):
            letters.append(letter)
        else:
            letters.append(_MISSING_LETTER)
    return "".join(letters)


def add_fallback_fonts(drawn: Artist) -> None:
    """Let every text in these axes, or in this figure, borrow letters from the fallback fonts."""
    if not _fallbacks:
        return
    for text in drawn.findobj(Text):
        families = [*text.get_fontfamily(), *_fallbacks]
        text.set_fontfamily(list(dict.fromkeys(families)))  # each only once
    for axis in drawn.findobj(Axis):  # for the ticks that Matplotlib has not made yet
        families = [*font_manager.FontProperties().get_family(), *_fallbacks]
        axis.set_tick_params(labelfontfamily=families)


@cache
def _find_a_font(letter: str, chosen_families: tuple[str, ...]) -> bool:
    """Tell whether any font has this letter, and make that font a fallback if it is a new one."""
    for family in (*chosen_families, *_fallbacks):
        with suppress(ValueError):  # a family that is not installed
            properties = font_manager.FontProperties(family=[family])
            path = font_manager.findfont(properties, fallback_to_default=False)
            if _has_letter(path, letter):
                return True
    for font in _installed():
        if _has_letter(font.fname, letter):
            _fallbacks.append(font.name)
            _allow_as_bold(font)
            return True
    _say_what_to_install()
    return False


def _has_letter(path: str, letter: str) -> bool:
    """Tell whether the font in this file can draw the letter at any size."""
    with suppress(OSError, RuntimeError):  # a file that cannot be read has no letters
        font: FT2Font = font_manager.get_font(path)
        return bool(font.scalable and font.get_char_index(ord(letter)))
    return False


def _allow_as_bold(font: font_manager.FontEntry) -> None:
    """List a font as its own bold form, if it has none, so that bold titles cause no warning."""
    known_fonts = font_manager.fontManager.ttflist
    has_bold = any(
        known.name == font.name and known.weight == _BOLD_WEIGHT for known in known_fonts
    )
    if not has_bold:
        known_fonts.append(replace(font, weight=_BOLD_WEIGHT))


@cache
def _installed() -> list[font_manager.FontEntry]:
    """List the installed fonts that are upright and of regular weight, sans-serif ones first."""
    manager = font_manager.fontManager
    # Matplotlib keeps its list in a cache, which misses the fonts that were installed later.
    known_paths = {font.fname for font in manager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known_paths:
        with suppress(Exception):  # not every font file is one that Matplotlib can read
            manager.addfont(path)
    usable = []
    for font in manager.ttflist:
        is_regular = font.style == "normal" and font.weight in _REGULAR_WEIGHTS
        # "Last Resort" claims every letter, but draws only a placeholder for it.
        if is_regular and "Last Resort" not in font.name:
            usable.append(font)
    return sorted(usable, key=lambda font: ("Sans" not in font.name, font.name, font.fname))


@cache  # so that a process says it only once
def _say_what_to_install() -> None:
    remark(
        "No installed font has some letters of these names, so they are drawn as "
        f"{_MISSING_LETTER}. "
        "Install a Noto font for their script, such as Noto Sans CJK (fonts-noto-cjk on Debian)."
    )
