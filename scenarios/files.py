"""Finds, reads, decodes and writes users' files.

A file is never written in place. A temporary file in the same folder, the *draft*, is written
first, and is renamed once it is complete. So a crash or a full disk leaves the old file as it was.
"""

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..protocols.core.errors import InputError, quote, suggest
from .limits import MAX_FILE_BYTES

DRAFTS = ".cakesim-*.draft"  # the names of drafts; only a killed process leaves one behind

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # must be tested first, as it starts with the UTF-16 mark
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_START_OF_A_FILE = 100_000  # bytes
_BYTES_SAMPLED = 200  # to recognise UTF-16 that has no byte order mark
_UNREADABLE = "\ufffd"  # what a decoder puts in place of bytes that it cannot read
_LINE_END = re.compile(r"\r\r\n|\r\n?")
_CODE_FENCE = re.compile(r"```\w*(\n.*)```\s*", re.DOTALL)  # as copied from a chat or a web page


def beside(folder: Path, name: str | os.PathLike[str]) -> Path:
    """Return the path of a file name that is relative to `folder`. An absolute name is kept."""
    with_slashes = os.fspath(name).replace("\\", "/")  # the name may come from Windows
    return folder / Path(with_slashes).expanduser()


def seen_from(folder: Path, path: Path) -> str:
    """Return a path as a file name that is relative to `folder`, if possible. See `beside`."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # the path is on another drive
        return path.absolute().as_posix()


def read_bytes(path: Path, no_limit_if: re.Pattern[bytes] | None = None) -> bytes:
    """Read a whole file. Raise `InputError` if it is missing, unreadable or too large.

    No file is too large if the pattern `no_limit_if` is found near its start.
    """
    too_large = f"is past the limit of {MAX_FILE_BYTES // 10**6} MB; use a smaller file"
    try:
        with path.open("rb") as file:
            if path.stat().st_size > MAX_FILE_BYTES:
                if no_limit_if is None or not no_limit_if.search(file.read(_START_OF_A_FILE)):
                    raise InputError(too_large)
                file.seek(0)
                return file.read()
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"no such file; {_remedy_for_missing(path)}") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); name a readable file") from None
    if len(content) > MAX_FILE_BYTES:  # a pipe does not tell its size before it is read
        raise InputError(too_large)
    return content


def _remedy_for_missing(path: Path) -> str:
    """Suggest a file in the same folder that has the same suffix, if there is one."""
    suffix = path.suffix[:10].replace("*", "")  # keep the glob pattern short and valid
    nearby = [file.name for file in path.parent.glob("*" + suffix)]
    if not nearby:
        return "check the path"
    return suggest(path.name, nearby)


class Decoded(NamedTuple):
    """The text of a file, and how sure its encoding is.

    Attributes:
        text: The text, with every kind of line ending turned into a line feed.
        encoding_was_guessed: Whether the bytes were not UTF-8, so that Windows-1252 had to be
            assumed.
    """

    text: str
    encoding_was_guessed: bool


def decode(content: bytes, encoding: str | None = None) -> Decoded:
    """Turn a file's bytes into text, with the stated encoding or else with a detected one."""
    if not encoding:
        encoding = _encoding_shown_by(content)
    encoding_was_guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {quote(encoding)}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"is not valid {encoding}; save it as UTF-8") from None
        if _is_mostly_utf8(content):
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"line {line} is not UTF-8 like the rest; retype it") from None
        text = content.decode("cp1252", errors="replace")
        encoding_was_guessed = True
    return Decoded(_cleaned(text), encoding_was_guessed)


def _encoding_shown_by(content: bytes) -> str | None:
    """Recognise an encoding by its byte order mark, or UTF-16 by its many zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16 one of the two bytes of a Latin letter or a digit is zero.
    sample = content[:_BYTES_SAMPLED]
    if sample.count(0) <= len(sample) // 4:
        return None
    zeros_come_first = sample[0::2].count(0) > sample[1::2].count(0)
    return "utf-16-be" if zeros_come_first else "utf-16-le"


def _is_mostly_utf8(content: bytes) -> bool:
    """Tell whether these bytes are UTF-8 with a fault in it, and not text in another encoding.

    Outside ASCII, text in a code page such as Windows-1252 is hardly ever valid UTF-8.
    """
    text = content.decode(errors="replace")
    valid_outside_ascii = re.sub(rf"[\x00-\x7f{_UNREADABLE}]", "", text)
    return len(valid_outside_ascii) > text.count(_UNREADABLE)


def _cleaned(text: str) -> str:
    """Remove what programs put around a text, and turn all line endings into line feeds."""
    text = text.lstrip("\ufeff")  # the byte order mark
    text = text.rstrip("\x1a\x00")  # the end-of-file character of DOS, and padding
    if "\x00" in text:
        raise InputError("is not a text file; save it as UTF-8 text")
    text = _LINE_END.sub("\n", text)
    fenced = _CODE_FENCE.fullmatch(text)
    if fenced:
        return fenced[1]
    return text


def check_may_write(path: Path, *, overwrite: bool) -> None:
    """Raise `InputError` if writing to a path would replace something without being asked to."""
    if not path.exists():
        return
    if not path.is_file():
        what = "folder" if path.is_dir() else "device"
        raise InputError(f"{path} is a {what}; name a file")
    if not overwrite:
        raise InputError(
            f"{path} exists; choose another name, or pass --overwrite (overwrite=True)"
        )


@contextmanager
def writing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a draft to write to. When the `with` block succeeds, the draft is renamed to `path`."""
    check_may_write(path, overwrite=overwrite)
    target = Path(os.path.realpath(path))  # so that a symbolic link stays a link
    draft = target.with_name(DRAFTS.replace("*", secrets.token_hex(6)))
    try:
        with naming(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.touch()
        with naming(path, instead_of=draft):
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file)
            check_may_write(path, overwrite=overwrite)  # a file may have appeared in the meantime
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str, *, overwrite: bool) -> None:
    """Write a text file by way of a draft, in UTF-8 and with the same line ends everywhere."""
    with writing(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def naming(path: Path, instead_of: Path | None = None) -> Iterator[None]:
    """Make an `OSError` name this path, so that the user knows which file failed.

    The error of a full disk names no file, and the name of a draft means nothing to a user. With
    `instead_of`, only an error that names that file, or no file, is changed.
    """
    try:
        yield
    except OSError as error:
        if not error.errno:
            raise
        if instead_of is not None and error.filename not in (None, str(instead_of)):
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
