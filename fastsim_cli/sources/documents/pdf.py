"""The text layer of a PDF file."""

import threading
from contextlib import closing

import pypdfium2

from fastsim_cli.sources.limits import DOCUMENT_BYTES, TOO_LARGE, Unreadable

# PDFium must never run in two threads, even on different files. So all is closed here, not by the collector.
_lock = threading.Lock()


def pdf_text(data: bytes) -> str:
    pages, size = [], 0
    with _lock:
        try:
            with closing(pypdfium2.PdfDocument(data)) as document:
                for number in range(len(document)):
                    with closing(document[number]) as page, closing(page.get_textpage()) as layer:
                        pages.append(layer.get_text_bounded())
                    if (size := size + len(pages[-1])) > DOCUMENT_BYTES:
                        raise Unreadable(TOO_LARGE)
        except pypdfium2.PdfiumError as error:
            if "password" in str(error).lower() or "security" in str(error).lower():
                raise Unreadable("a locked PDF that needs a password. Save an unlocked copy") from None
            raise Unreadable("a damaged or incomplete PDF. Copy or export it again") from None
    # PDFium marks with these a hyphen that only splits a word across two lines.
    text = "\n".join(pages).replace("\x02", "").replace("\ufffe", "").replace("\r\n", "\n")
    if not text.strip():
        raise Unreadable("a scanned or empty PDF with no text layer. Run OCR on it first")
    return text
