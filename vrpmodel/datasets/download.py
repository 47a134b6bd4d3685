"""Downloading one file and verifying its checksum."""

import hashlib
from http.client import HTTPException, IncompleteRead
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from vrpmodel.errors import InputError, brief
from vrpmodel.version import __version__

TIMEOUT_SECONDS = 30.0  # seconds of silence
MAX_BYTES = 2**23  # far above any file in the catalogue
AGAIN = "run the command again; it goes on where it stopped."


def require_web_address(url: str) -> None:
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise InputError(f"The base URL must be an http:// or https:// address, not {brief(url)}.")


def matches(content: bytes, checksum: str) -> bool:
    return hashlib.sha256(content).hexdigest() == checksum


def download(url: str, checksum: str) -> bytes:
    content = _content_of(url)
    if not matches(content, checksum):
        raise InputError(
            f"{url} does not have the expected SHA-256 checksum, so it was not saved. It was "
            f"changed or cut off on the way, or a proxy answered. Check the connection and {AGAIN}"
        )
    return content


def _content_of(url: str) -> bytes:
    request = Request(url, headers={"User-Agent": f"vrpmodel/{__version__}"})
    try:
        with urlopen(request, timeout=TIMEOUT_SECONDS) as response:
            content = bytes(response.read(MAX_BYTES))
            if response.length and len(content) < MAX_BYTES:  # the bytes still promised
                raise IncompleteRead(content)
            return content
    except HTTPError as error:
        error.close()
        raise InputError(
            f"{url} answered {error.code} ({error.reason}). "
            "Try again later, or name a mirror with --base-url."
        ) from None
    except (URLError, ValueError) as error:
        reason = getattr(error, "reason", error)
        raise InputError(
            f"{url} cannot be reached: {getattr(reason, 'strerror', None) or reason}. "
            f"Check the network and {AGAIN}"
        ) from None
    except (OSError, HTTPException):
        raise InputError(
            f"The download of {url} was cut off. Check the network and {AGAIN}"
        ) from None
