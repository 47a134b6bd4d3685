"""The one place where a file's bytes become text."""

import math
from pathlib import Path

from vrpmodel.errors import InputError, suggestion
from vrpmodel.files.limits import MAX_BYTES

# Of the encodings that can decode a file, that of the lowest rank is taken. The library's `best()`
# ranks by plausibility, and takes some valid UTF-8 tables with a "€" or a "№" for Windows-1252.
ENCODINGS = {"utf_8": 0, "utf_32": 1, "utf_16": 1, "cp1252": 2, "utf_16_le": 3, "utf_16_be": 3}
DOS_END_OF_FILE = "\x1a"
NOT_TEXT = "This is not a text file. If it is compressed, unpack it; otherwise save it as UTF-8."


def read_text(path: Path) -> str:
    """A file's text, without a byte-order mark and with a line feed for every line end."""
    from charset_normalizer import from_bytes

    matches = from_bytes(read_bytes(path), cp_isolation=list(ENCODINGS), threshold=math.inf)
    readable = [match for match in matches if "\0" not in str(match)]
    if not readable:
        raise InputError(NOT_TEXT)
    text = str(min(readable, key=lambda match: ENCODINGS[match.encoding]))
    text = text.lstrip("\ufeff")
    if text.rstrip().endswith(DOS_END_OF_FILE):
        text = text.rstrip().rstrip(DOS_END_OF_FILE)
    if not text or text.isspace():
        raise InputError("The file is empty.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if (size := path.stat().st_size) <= MAX_BYTES:
                data = file.read(size + 1)
                if len(data) > size:  # a pipe has no size, so the read is limited too
                    data += file.read(MAX_BYTES - size)
                if len(data) <= MAX_BYTES:
                    return data
    except FileNotFoundError:
        raise InputError(f"There is no such file. {_nearest_name(path)}".strip()) from None
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    raise InputError(f"The file is larger than the limit of {MAX_BYTES // 2**20} MB.")


def _nearest_name(path: Path) -> str:
    try:
        advice = suggestion(path.name, [other.name for other in path.parent.iterdir()])
    except OSError:
        return ""
    return advice if advice.startswith("Did") and f'"{path.name}"' not in advice else ""
