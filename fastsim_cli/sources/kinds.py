"""What a source holds, told from its name and its first bytes."""

from __future__ import annotations

import os
import re
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from fastsim_cli.arrays import Array
from fastsim_cli.sources import compression
from fastsim_cli.sources.decoding import UTF8, Encoding, evident_encoding, has_stray_nuls, is_binary
from fastsim_cli.sources.source import HEAD, Source
from fastsim_cli.texts import Texts


class Kind(Enum):
    TEXT = auto()
    BINARY = auto()
    JSON_LINES = auto()
    JSON = auto()
    CSV = auto()
    PARQUET = auto()
    HTML = auto()
    MAIL = auto()
    PDF = auto()
    ZIP = auto()


class Form(NamedTuple):
    kind: Kind
    encoding: Encoding | None = None  # As `evident_encoding` gives it.
    line_end: str = "\n"

    @property
    def plain(self) -> bool:
        """Whether lines can be cut at line feeds and scanned as they are."""
        return self.line_end == "\n" and (self.encoding is None or self.encoding.codec == UTF8)


_SUFFIXES = {
    Kind.JSON_LINES: (b".jsonl", b".ndjson", b".ldjson", b".jl"),
    Kind.JSON: (b".json",),
    Kind.CSV: (b".csv", b".tsv"),
    Kind.PARQUET: (b".parquet",),
    Kind.HTML: (b".html", b".htm", b".xhtml"),
    Kind.MAIL: (b".eml", b".mht", b".mhtml"),
    Kind.PDF: (b".pdf",),
    Kind.ZIP: (b".docx", b".odt", b".epub"),
}
_KINDS = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes}
_MAIL_STARTS = ("return-path:", "received:", "delivered-to:", "mime-version:")
# Valid UTF-8 that starts in one of these ways may be something other than plain text.
_TELLING_STARTS = (
    b"%pdf-",
    b"{",
    b"\xef\xbb\xbf",
    b"<!doctyp",
    b"<html",
    *(s.encode() for s in _MAIL_STARTS),
)
_TELLING_ENDS_REVERSED = tuple(suffix[::-1] for suffix in (*_KINDS, *compression.SUFFIXES))
_LONGEST_FIRST_LINE = 16 << 20


def suffix_of(path: bytes) -> bytes:
    """In lower case, and from under a compression suffix."""
    stem, suffix = os.path.splitext(path.lower())
    return os.path.splitext(stem)[1] if suffix in compression.SUFFIXES else suffix


def kind_by_name(path: bytes) -> Kind | None:
    return _KINDS.get(suffix_of(path))


def usual_suffix(source: Source) -> bytes:
    """An ending under which a stream's bytes are read the same way from a file."""
    suffix = _SUFFIXES.get(identify(source).kind, (b".txt",))[0]
    return suffix + compression.USUAL_SUFFIXES.get(source.compression or "", b"")


def may_be_special(paths: Texts, contents: Texts) -> Array:
    """A mask that holds every valid UTF-8 file that `identify` might not call plain text."""
    endings = _matches(paths, paths.ends[:, None] - 1 - np.arange(8), _TELLING_ENDS_REVERSED)
    return endings | _matches(contents, contents.starts[:, None] + np.arange(8), _TELLING_STARTS)


def _matches(texts: Texts, at: Array, patterns: tuple[bytes, ...]) -> Array:
    """Compare 8 bytes as one integer. Setting a bit in each ignores case, and only adds matches."""
    if not len(texts.data):
        return np.zeros(len(texts), bool)
    words = (texts.data.take(at, mode="clip") | np.uint8(32)).view("<u8").T
    masks, wanted = _as_integers(patterns)
    found: Array = (words & masks == wanted).any(axis=0)
    return found


@cache
def _as_integers(patterns: tuple[bytes, ...]) -> tuple[Array, Array]:
    wanted = np.array([[int.from_bytes(pattern[:8], "little")] for pattern in patterns], np.uint64)
    masks = np.array([[(1 << 8 * min(8, len(pattern))) - 1] for pattern in patterns], np.uint64)
    return masks, (wanted | np.uint64(0x2020202020202020)) & masks


def identify(source: Source) -> Form:
    head = source.head()
    by_name = kind_by_name(source.path)
    if head.startswith(b"%PDF-") or (by_name is Kind.PDF and b"%PDF-" in head[:1024]):
        return Form(Kind.PDF)
    if head.startswith(b"PK\x03\x04"):
        return Form(Kind.ZIP)
    if head.startswith(b"PAR1\x15") or (by_name is Kind.PARQUET and head):
        return Form(Kind.PARQUET)
    encoding = evident_encoding(head, source.options.encoding)
    named_as_text = by_name not in (None, Kind.PDF, Kind.ZIP) or suffix_of(source.path) == b".txt"
    if is_binary(head, encoding) and not (named_as_text and has_stray_nuls(head)):
        return Form(by_name if by_name in (Kind.PDF, Kind.ZIP) else Kind.BINARY, encoding)
    text = _start(head, encoding)
    if by_name in (Kind.JSON, Kind.JSON_LINES) or (by_name is None and text.lstrip()[:1] in ("{", "[")):
        if len(head) == HEAD and not re.search(r"[\r\n]\s*\S", text.lstrip()):
            text = _start(source.head(_LONGEST_FIRST_LINE), encoding)
        kind = _json_kind(text, by_name, source)
        return Form(kind, encoding, "\r" if "\n" not in text and "\r" in text.rstrip() else "\n")
    kind = by_name if by_name in (Kind.CSV, Kind.HTML, Kind.MAIL) else _unnamed_kind(text, source)
    return Form(Kind.TEXT if source.options.raw and kind in (Kind.HTML, Kind.MAIL) else kind, encoding)


def _start(head: bytes, encoding: Encoding | None) -> str:
    return head.decode(encoding.codec if encoding else UTF8, "replace").removeprefix("\ufeff")


def _json_kind(text: str, by_name: Kind | None, source: Source) -> Kind:
    first, second, *_ = [*(line.strip() for line in re.split(r"[\r\n]\s*", text.lstrip(), maxsplit=2)), ""]
    one_object = first.startswith("{") and first.endswith("}")
    array = re.match(r"\s*\[\s*\{", text) is not None and not (first.endswith("]") and second)
    if by_name is Kind.JSON_LINES:
        return Kind.JSON if array or (first == "{" and second.startswith('"')) else Kind.JSON_LINES
    lines = one_object and second.startswith("{")
    if by_name is Kind.JSON:
        return Kind.JSON_LINES if lines else Kind.JSON
    options = source.options
    if options.raw and not options.text_fields:
        return Kind.TEXT
    if source.is_stream or (options.text_fields and source.named):
        if one_object and re.match(r'\{\s*["}]', first):
            return Kind.JSON_LINES
        if re.match(r'\s*(\[\s*)?\{\s*"', text):
            return Kind.JSON_LINES if second.startswith("{") and not array else Kind.JSON
    elif lines and text.startswith("{") and any(f'"{name.split(".")[0]}"' in first for name in options.fields):
        return Kind.JSON_LINES
    return Kind.TEXT


def _unnamed_kind(text: str, source: Source) -> Kind:
    if source.is_stream or (source.options.text_fields and source.named):
        header = re.split(r"[\r\n]", text, maxsplit=1)[0].casefold()
        cells = [cell.strip('"') for cell in re.split("[,;\t]", header)]
        tabular = source.options.text_fields or (len(cells) > 1 and " " not in header)
        if tabular and source.options.fields[0].casefold() in cells:
            return Kind.CSV
    if suffix_of(source.path) != b".txt":
        start = (text.lstrip() if source.is_stream else text)[:20].lower()
        if start.startswith(("<!doctype html", "<html")):
            return Kind.HTML
        if start.startswith(_MAIL_STARTS) and re.search(r"(?im)^from:", text):
            return Kind.MAIL
    return Kind.TEXT
