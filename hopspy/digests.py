"""Short SHA-256 digests. Journals and folder names store them, so their values must not change."""

import hashlib
from contextlib import suppress
from io import BufferedReader
from pathlib import Path

_DIGITS = 16  # hexadecimal; too many for two contents to share by chance


def digest_of(data: bytes, digits: int = _DIGITS) -> str:
    """The first hexadecimal digits of the SHA-256 hash of `data`."""
    return hashlib.sha256(data).hexdigest()[:digits]


def digest_of_path(path: str | Path) -> str | None:
    """The `digest_of` a regular file's contents; None if it is no such file or cannot be read."""
    with suppress(OSError):
        return digest_of(Path(path).read_bytes()) if Path(path).is_file() else None
    return None


def digest_of_file(file: BufferedReader) -> str:
    """The `digest_of` an open file's contents, which are read in blocks."""
    return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]
