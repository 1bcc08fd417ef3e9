"""Writes a text in LaTeX, and estimates how wide it will be."""

import re
import unicodedata
from functools import lru_cache

_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ⁻", "0123456789n-", strict=True))
_MATHEMATICS = {
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "≈": r"\approx",
    "∞": r"\infty",
    "→": r"\to",
    "√": r"\surd",
    "±": r"\pm",
    "−": "-",
    "×": r"\times",
    "ε": r"\varepsilon",
    "\N{GREEK SMALL LETTER OMICRON}": "o",
    "ς": r"\varsigma",
    **{sign: "^" + plain for sign, plain in _SUPERSCRIPTS.items()},
}
_TEXT = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # At the start of a row, these two would be taken as options of the \\ before it.
    "[": "{[}",
    "*": "{*}",
}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΦΨΩ"  # the others look like Latin letters, and have no command

# pdfLaTeX reads these signs by itself, and also the accented letters of most European languages.
_KNOWN_PUNCTUATION = "–—‘’“”…€•"
_LAST_ACCENTED_LETTER = "ž"
_NEED_FONTENC = "«»ÐÞðþĄąĐđĘęĮįŊŋŲų"
_UNKNOWN_AMONG_THE_ACCENTED = "ĦħĸĿŀŉŦŧ"

_POWER_OF_TEN = re.compile(r"(?<=[\d)])e\+?(-?)0*(\d+)")
_ROOT = re.compile(r"√(\w+)")
# TeX would join two hyphens into a dash, and two apostrophes into a quotation mark.
_INSIDE_A_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=')(?=')")

# Widths in 10-point Computer Modern, rounded up. They are in points, and leave room for kerning.
_WIDTHS = {
    2.9: "il.,:;'![]|",
    3.5: " fj-",
    4.1: "rst()I",
    4.6: "cez",
    5.1: "0123456789ag/*$_{}\\~^`?⁰¹²³⁴⁵⁶⁷⁸⁹",
    5.8: 'bdhknopquvxy"',
    8.0: "ABCDEFGHJKLNOPQRSTUVXYZw+=<>&@±−×≤≥≠≈αβγδεζηθικλμνξοπρστυφχψω",
    9.3: "mM%#",
    13.4: "…©®",
}
_WIDTH_OF = {sign: width for width, signs in _WIDTHS.items() for sign in signs}
_WIDTH_OF_OTHERS = 10.4  # that of a W
_AFTER_A_STOP = 1.2  # TeX widens the space after a full stop, a colon and the like


def escaped(text: str, *, is_a_number: bool = False) -> str:
    r"""Write a text so that LaTeX prints it as it is.

    >>> print(escaped("1/√n & n⁴"), escaped("2e-07", is_a_number=True))
    1/$\sqrt{\mbox{n}}$ \& n$^4$ 2$\times10^{-7}$
    """
    parts = []
    # Splitting leaves what stands under a root at every second place.
    for index, part in enumerate(_ROOT.split(text)):
        latex = "".join(_escaped_sign(sign) for sign in part)
        is_under_a_root = index % 2 == 1
        parts.append(r"$\sqrt{\mbox{" + latex + "}}$" if is_under_a_root else latex)
    latex = _INSIDE_A_LIGATURE.sub("{}", "".join(parts))
    if is_a_number:
        return _POWER_OF_TEN.sub(r"$\\times10^{\1\2}$", latex)
    return latex


def _escaped_sign(sign: str) -> str:
    if sign in _TEXT:
        return _TEXT[sign]
    if sign in _MATHEMATICS:
        return f"${_MATHEMATICS[sign]}$"
    if "α" <= sign <= "ω" or sign in _GREEK_CAPITALS:
        letter = unicodedata.name(sign).split()[-1].lower()
        letter = letter.replace("lamda", "lambda")  # Unicode spells it without the b
        return f"$\\{letter.capitalize() if sign.isupper() else letter}$"
    return sign


def needs_of(source: str) -> str:
    """Say what some LaTeX source needs beyond plain pdfLaTeX, or return "" if it needs nothing."""
    signs = sorted(set(source))
    for sign in signs:
        is_beyond_latin = sign > _LAST_ACCENTED_LETTER and sign not in _KNOWN_PUNCTUATION
        if is_beyond_latin or sign in _UNKNOWN_AMONG_THE_ACCENTED:
            return f"XeLaTeX or LuaLaTeX, with a font that has signs such as {sign}"
    for sign in signs:
        if sign in _NEED_FONTENC:
            return rf"\usepackage[T1]{{fontenc}}, for signs such as {sign}"
    return ""


@lru_cache(maxsize=4096)  # a long table repeats its texts, and is measured several times
def width_of(text: str, *, is_a_number: bool = False) -> float:
    """Estimate the width of a text in 10-point type, in points. It errs on the wide side."""
    if is_a_number:
        text = _POWER_OF_TEN.sub(r"×10\1\2 ", text)
    width = _AFTER_A_STOP * len(re.findall(r"[.,:;!?] ", text))
    for sign in text:
        without_its_accent = unicodedata.normalize("NFD", sign)[0]
        if without_its_accent != sign and without_its_accent in "ijlI":  # the accent is wider
            without_its_accent = "a"
        width += _WIDTH_OF.get(without_its_accent, _WIDTH_OF_OTHERS)
    return width
