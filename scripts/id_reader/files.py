"""Finds the files in a folder or an archive, and turns their bytes into text."""

import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from charset_normalizer import from_bytes
from xopen import xopen

from .problems import BadList, note

READ_ERRORS = (OSError, EOFError, RuntimeError, ValueError, ImportError, zipfile.BadZipFile,
               tarfile.TarError, zlib.error, lzma.LZMAError)
# A list of numbers is not prose, and gives no clue to a code page. Digits are the same in them all.
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def decode(data: bytes) -> str:
    """The text, with every line ending as a line feed. Raises one of READ_ERRORS."""
    with tempfile.NamedTemporaryFile() as copy:  # xopen takes only a path
        Path(copy.name).write_bytes(data)
        with xopen(copy.name, "rb", threads=0) as file:
            text = str(from_bytes(file.read(), cp_isolation=ENCODINGS, threshold=100).best())
    if 50 * len(re.findall(r"[\0-\x08\x0e-\x19]", text[:200])) > len(text[:200]):
        raise BadList("line 1: not a text file, or UTF-16 with no byte-order mark; save it as CSV")
    # DOS tools end a file with Ctrl-Z, and files that were joined keep their byte-order marks.
    return re.sub("\r\n?", "\n", re.sub("\ufeff|ï»¿", "", text.removesuffix("\x1a")))


def natural_order(name: str) -> str:
    return re.sub("[0-9]+", lambda number: number[0].zfill(20), name)


def is_list(name: str) -> bool:
    """False for what operating systems and authors leave beside the data."""
    path = PurePosixPath(name)
    if any(part.startswith(".") or part == "__MACOSX" for part in path.parts):
        return False
    if path.stem.upper() in ("README", "LICENSE") or path.name in ("Thumbs.db", "desktop.ini"):
        note(f"{name}: skipped")
        return False
    return True


def read_files(path: Path) -> Iterator[tuple[str, bytes]]:
    """Names and contents, in natural order of the names. Raises one of READ_ERRORS."""
    if path.is_dir():
        for entry in sorted(path.iterdir(), key=lambda each: natural_order(each.name)):
            if entry.is_dir() and is_list(entry.name):
                note(f"{entry.name}: skipped, since it is a folder")
            elif is_list(entry.name):
                yield from read_files(entry)
    elif path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            for member in sorted(archive.infolist(), key=lambda each: natural_order(each.filename)):
                if not member.is_dir() and is_list(member.filename):
                    yield member.filename, archive.read(member)
    elif re.search(r"\.(tar(\.\w+)?|tgz)$", path.name.lower()):
        with tarfile.open(path) as tar:
            for item in sorted(tar, key=lambda each: natural_order(each.name)):
                if item.isfile() and is_list(item.name) and (content := tar.extractfile(item)):
                    yield item.name, content.read()
    else:
        yield path.name, path.read_bytes()
