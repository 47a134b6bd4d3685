"""Telling the files that a report or a tuning wrote from the user's, which are never touched.

A text ends in a comment with its checksum, so an edited one is the user's. A figure has a mark in
its metadata. Files of earlier releases have neither, and are known by their fixed parts.
"""

import base64
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from vrpmodel.errors import InputError

REPORT_TEXTS = ("runs.csv", "table.tex", "table.md", "report.html")
FIGURE_MARK = "Drawn by vrpmodel"
CHECKSUM = "vrpmodel checksum"
COMMENTS = {".tex": "% {}", ".md": "\n[//]: # ({})", ".html": "<!-- {} -->", ".toml": "# {}"}
FIXED_PARTS = {
    ".csv": rb"(\xef\xbb\xbf)?instance,solver,seed,status,cost,gap,seconds,bound,reference,",
    ".tex": rb"% Written by vrpmodel\. ",
    ".md": rb"# .*\n## Setting\n\nTimes leave out compilation\.\n",
    ".html": rb"<!doctype html>\n.*<p class=\"conclusion\">.*</body>\n</html>\n\Z",
    ".toml": rb"solvers = \[\n    \{ [^\n]* \},\n\]\n\Z",
}


def signed(name: str, text: str) -> bytes:
    """Encode a text file, and append its checksum if the format allows a comment."""
    content = text.encode(errors="backslashreplace")
    return content + _last_line(Path(name).suffix, content)


def is_ours(path: Path) -> bool:
    """Tell whether this file is exactly as vrpmodel wrote it."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    if path.suffix in (".png", ".pdf"):
        return FIGURE_MARK.encode() in content or _is_earlier_figure(path, content)
    content = content.replace(b"\r\n", b"\n")
    if path.suffix in COMMENTS and CHECKSUM.encode() in content:
        body = content[: -len(_last_line(path.suffix, b""))]
        return content == body + _last_line(path.suffix, body)
    return bool(re.match(FIXED_PARTS[path.suffix], content, re.DOTALL))


def require_replaceable(paths: Iterable[Path]) -> None:
    if foreign := [path for path in paths if path.exists() and not is_ours(path)]:
        raise InputError(
            f"{', '.join(map(str, foreign))} would be replaced, but vrpmodel did not write "
            f"{'it' if len(foreign) == 1 else 'them'} so. Move or rename what you want to keep, "
            'or name another folder as "out". All stored runs are kept.'
        )


def _last_line(suffix: str, content: bytes) -> bytes:
    if suffix not in COMMENTS:
        return b""
    checksum = hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
    return COMMENTS[suffix].format(f"{CHECKSUM} {checksum}").encode() + b"\n"


def _is_earlier_figure(path: Path, content: bytes) -> bool:
    """Recognise an unmarked figure: report.html embeds its PNG, and its PDF has no date."""
    page = path.with_name("report.html")
    if not page.is_file():
        return False
    if path.suffix == ".png":
        return b'"data:image/png;base64,' + base64.b64encode(content) + b'"' in page.read_bytes()
    is_undated = b"Matplotlib" in content and b"/CreationDate" not in content
    is_unsigned = CHECKSUM.encode() not in page.read_bytes()
    return is_undated and is_unsigned and is_ours(path.with_suffix(".png"))
