"""What kind of thing a cell is: a number, one with a unit or a flag, a vote, a gap, or text."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from gmpy2 import mpq

from ...protocols.core.errors import InputError
from ...protocols.core.numbers import HALF, ONE, ZERO
from ..text import fold, tidy
from .cells import number_of, spellings
from .times import MONTH

Kind = Literal["blank", "missing", "number", "measure", "vote", "text"]

_BARE = re.compile(r"-?\d++(?:[.,]\d++)?", re.ASCII).fullmatch
_MISSING = re.compile(
    r"[-–—−]{1,3}|\.{1,3}|…|\?|:( ?[a-z]{1,3})?|\[[a-z]\]|#?n[/.]?a\.?|n[/.][edv]\.?|k\.a\.|nan|nat"
    r"|null|none|<na>|\\n|missing|unknown|no data|not available"
)
_VOTES = {
    ONE: "yes|y|true|t|ok|okay|available|free|ja|oui|sí|si|sim|wahr|vrai|✓|✔|☑|✅|√|👍|●|○|◯|〇",  # noqa: RUF001
    HALF: "if need be|ifneedbe|if-need-be|if needed|if necessary|maybe|tentative|(ok)|(yes)|(✓)|(✔)"
    "|(x)|(ja)|(oui)|under reserve|vielleicht|wenn nötig|wenn notwendig"
    "|unter vorbehalt|si nécessaire|si besoin|peut-être|quizás|△",
    ZERO: "no|n|false|f|unavailable|busy|nein|non|nee|não|falsch|faux|✗|✘|❌|✖|☐|👎",
}
_VOTE = {word: worth for worth, words in _VOTES.items() for word in words.split("|")}
CROSSES = ("x", "×", "☒")  # a yes on a form, but a no beside ticks
_CURRENCY = r"EUR|USD|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|INR|kr\.?|Rs\.?|(?:US|[RAC])\$|[₹₽₩₺]"
_MEASURE = re.compile(
    rf"(?:(?P<currency>{_CURRENCY}) ?)?(?P<number>[-+−(]?[$€£¥]?[\d.,][\d.,'’ ]*?(?: ?%)?\)?)"
    r"(?:(?P<gap> ?)(?P<unit>(?:[^\W\d_]|[°€$£₹])(?:[^\W\d_]|[/·°€$£.]|(?<=m)[23]){0,14}))?"
    r" ?(?P<flag>[*†‡]{1,3}|\([a-zA-Z]{1,2}\)|\[[a-z, ]{1,6}\])?"
)
_FLAG = re.compile(r"[bcdefnprsuz]{1,3}|[EPR]")  # as statistics offices mark estimates and breaks
_NO_UNIT = {"am", "pm", "a.m.", "p.m.", "st", "nd", "rd", "th", "uhr", *MONTH}


class Quantity(NamedTuple):
    number: str
    unit: str  # empty if it has only a flag


def kind_of(cell: str) -> Kind:
    return "number" if type(cell) is not str or _BARE(cell) else _kind_of_text(cell)


@lru_cache(maxsize=2**16)
def _kind_of_text(cell: str) -> Kind:
    if spellings(cell):
        return "number"
    text = _word(cell)
    if not text:
        return "blank"
    if _MISSING.fullmatch(text):
        return "missing"
    if text in _VOTE or text in CROSSES:
        return "vote"
    return "measure" if measure_of(cell) else "text"


def _word(cell: str) -> str:
    return fold(cell).replace("\ufe0f", "")  # which asks for a tick to be drawn in colour


@lru_cache(maxsize=2**16)
def measure_of(cell: str) -> Quantity | None:
    match = _MEASURE.fullmatch(tidy(cell)) if len(cell) < 100 else None
    if not match or not spellings(number := match["number"].strip()):
        return None
    unit = match["unit"] or match["currency"] or ""
    if unit.casefold() in _NO_UNIT or not (unit or match["flag"]):
        return None
    return Quantity(number, "" if match["gap"] and _FLAG.fullmatch(unit) and unit != "s" else unit)


def ballot(cells: Iterable[str]) -> dict[str, mpq]:
    """What each of a poll's cells is worth, as far as the poll as a whole shows it."""
    words = {cell: _word(cell) for cell in cells}
    worths = {_VOTE[word] for word in words.values() if word in _VOTE}
    meanings = dict(_VOTE)
    if not {ONE, ZERO} <= worths and "o" not in words.values():
        meanings |= dict.fromkeys(CROSSES, ZERO if ONE in worths else ONE)
    has_no = any(meanings.get(word) == 0 for word in words.values())
    if ZERO not in worths:  # where a dash can only be the opposite of a tick
        meanings |= dict.fromkeys("-–—", ZERO)
    if not has_no:  # where only ticks are entered, no tick is an answer too
        meanings[""] = ZERO
    return {cell: meanings[word] for cell, word in words.items() if word in meanings}


def amount(cell: str, mark: str) -> mpq | None:
    """What a cell would be worth, as evidence for the layout. It never refuses."""
    kind = kind_of(cell)
    if kind == "vote":
        return _VOTE.get(_word(cell), ONE)
    if kind == "measure" and (measure := measure_of(cell)):
        cell = measure.number
    elif kind != "number":
        return None
    try:
        value = number_of(cell, mark)
        return number_of(cell, "," if mark == "." else ".") if value is None else value
    except InputError:
        return None
