#!/usr/bin/python3
"""Reads lists of ids as people save them, from a file, a folder or an archive: one set a file.

Prints rows for COPY: set number (from 0, in natural order of the names), name and member. An empty
set has one row, with a NULL member. What could be read in two ways is an error, never a guess.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from id_reader.columns import read_table
from id_reader.files import READ_ERRORS, decode, read_files
from id_reader.json_lists import read_brackets
from id_reader.problems import ALL_COLUMNS, BadList, note
from id_reader.rows import read_rows


class IdList(NamedTuple):
    name: str
    members: list[int]


def parse_list(name: str, data: bytes, column: str = "") -> IdList:
    try:
        text = decode(data)
        ids = read_brackets(text, column) or read_table(read_rows(text, column), column)
        if column != ALL_COLUMNS:
            ids.refuse_rounded()
    except READ_ERRORS as error:
        raise BadList(f"{name}: cannot be decompressed: {error}") from None
    except BadList as error:
        raise BadList(f"{name}: {error}") from None
    for message in ids.notes[:10]:
        note(f"{name}: {message}")
    if ids.missing:
        note(f"{name}: rows with no id: {ids.missing}")
    if not ids.members:
        note(f"{name}: has no ids, so its set is empty")
    return IdList(name, ids.members)


def read_lists(path: Path, column: str = "") -> Iterator[IdList]:
    name = None
    try:
        for name, data in read_files(path):
            yield parse_list(name, data, column)
    except READ_ERRORS as error:
        raise BadList(f"{path}: cannot be read: {error}") from None
    if name is None:
        raise BadList(f"{path}: holds no list of ids")


def copy_rows(number: int, ids: IdList) -> str:
    name = "".join(c if c.isprintable() else "?" for c in ids.name).replace("\\", "\\\\")
    start = f"{number}\t{name}\t"
    return "".join(f"{start}{member}\n" for member in ids.members) or f"{start}\\N\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--column", default="", help=f"a name, a number, or '{ALL_COLUMNS}'")
    arguments = parser.parse_args()
    try:
        for number, ids in enumerate(read_lists(arguments.path, arguments.column)):
            sys.stdout.buffer.write(copy_rows(number, ids).encode())
    except BadList as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
