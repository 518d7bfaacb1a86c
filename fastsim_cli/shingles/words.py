"""Cut text into words and shingles, by Unicode 14.0 on every Python."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from fastsim_cli.shingles import unicode14

_SELECTORS = "\ufe00-\ufe0f\U000e0100-\U000e01ef"
_ASCII_WORD = re.compile("[a-z0-9]+")


class Patterns(NamedTuple):
    dropped: re.Pattern[str]
    assigned: re.Pattern[str]
    word: re.Pattern[str]


@cache
def patterns() -> Patterns:
    letters, marks = unicode14.LETTERS, unicode14.MARKS
    return Patterns(
        dropped=re.compile(f"[{unicode14.FORMAT}{_SELECTORS}]"),
        assigned=re.compile(f"[{unicode14.ASSIGNED}]+"),
        word=re.compile(f"[{letters}][{letters}{marks}]*|[{unicode14.UNSPACED}]"),
    )


def fold(text: str) -> str:
    """Drop format characters and variation selectors, then apply NFKC and case folding.

    Unicode keeps both stable for characters once assigned. Those assigned after 14.0 are left as they are.
    """
    dropped, assigned, _ = patterns()
    return assigned.sub(lambda run: unicodedata.normalize("NFKC", run[0]).casefold(), dropped.sub("", text))


def words_of(text: str) -> list[str]:
    if text.isascii():
        return _ASCII_WORD.findall(text.lower()) or text.split()
    folded = fold(text)
    return patterns().word.findall(folded) or folded.split()


def units_of(text: bytes, unit: str) -> list[str]:
    """The words or the characters that shingles are made of. A byte that is not UTF-8 counts as U+FFFD."""
    words = words_of(re.sub("[\udc80-\udcff]", "\ufffd", text.decode(errors="surrogateescape")))
    return words if unit == "word" else list(" ".join(words))


def shingles_of(text: bytes, width: int, unit: str) -> list[str]:
    """The distinct shingles, in order of first appearance."""
    units = units_of(text, unit)
    joint = " " if unit == "word" else ""
    starts = range(max(1, len(units) - width + 1) if units else 0)
    return list(dict.fromkeys(joint.join(units[start : start + width]) for start in starts))
