#!/usr/bin/env python3
"""Reads lists of ids as people save them, from a file, a folder or a zip: one set a file.

Prints rows for COPY: set number (from 0, in natural order of the names), name and member. An empty
set has one row, with a NULL member. What could be read in two ways is an error, never a guess.
"""

import argparse
import codecs
import csv
import re
import sys
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

ALL_COLUMNS = "all"
ALL_COLUMNS_HINT = f"if every number is an id, give COLUMN={ALL_COLUMNS}"
BIGINT = range(-(2**63), 2**63)
SPREADSHEET_DIGITS = 15

INTEGER = re.compile(r"[+-]?[0-9]+")
SCIENTIFIC = re.compile(r"[+-]?[0-9]+([.,][0-9]*)?[eE][+-]?[0-9]+")
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(([, ][0-9]{3})+|(,[0-9]{2})+,[0-9]{3})")
BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class BadList(Exception):
    """The message names the file, the line and the cause."""


class IdList(NamedTuple):
    name: str
    members: list[int]


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    def values(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def fault(line: int, text: str, cause: str) -> BadList:
    excerpt = text if len(text) <= 40 else text[:40] + "..."
    return BadList(f"line {line}: {excerpt!r} {cause}")


def note(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


def decode(data: bytes) -> str:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Digits are the same in every code page, and a replaced byte is never taken for one.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise BadList("line 1: this is not a text file; save it as CSV or as plain text")
    return text


def split_rows(text: str) -> list[Row]:
    """The lines that hold anything, split at the one separator of the file."""
    lines = [(n, line.strip(" ")) for n, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)]
    lines = [(n, line) for n, line in lines if line.strip() and not re.fullmatch("sep=.", line)]
    # A header's punctuation says nothing about the ids below it.
    body = "\n".join(line.strip() for _, line in lines if not is_header(line))
    body = re.sub(r'"[^"\n]*"', "", body)
    separator = next((each for each in ";,\t" if each in body), " ")
    rows = []
    for number, line in lines:
        if '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True,
                                        strict=True))
            except csv.Error:
                raise fault(number, line, "has a quote out of place") from None
        else:
            cells = line.split() if separator == " " else line.split(separator)
        cells = [unquote(cell.strip()) for cell in cells]
        if any(cells):
            rows.append(Row(number, line.strip(), cells))
    return rows


def unquote(cell: str) -> str:
    return cell[1:-1] if len(cell) > 2 and cell[0] == cell[-1] == "'" else cell


def is_header(line: str) -> bool:
    """Words only: a line with anything like a number in it is data, and must read as data."""
    words = [word for word in re.split(r"""[\s,;"']+""", line) if word]
    return (any(character.isalpha() for character in line[:200])
            and not any(re.match(r"\W*\d|.*\d{3}", word) for word in words))


def parse_id(line: int, cell: str) -> int:
    if INTEGER.fullmatch(cell):
        if len(cell) < 100 and int(cell) in BIGINT:
            return int(cell)
        raise fault(line, cell, "is outside the range of bigint")
    if SCIENTIFIC.fullmatch(cell):
        cause = "is in scientific notation, which may have lost digits; export the ids as text"
    elif re.fullmatch(r"[+-]?[0-9]+([\s.,;'’][0-9]+)+", cell):
        cause = ("could be a fraction, one id with thousands separators, or several ids; "
                 "write plain digits, with one kind of separator between ids")
    else:
        cause = "is not a whole number"
    raise fault(line, cell, cause)


def refuse_grouped_digits(rows: list[Row]) -> None:
    """1,234 is two ids only where another line shows that the separator separates ids."""
    lists = [row for row in rows if len(row.values()) > 1]
    if lists and all(GROUPED.fullmatch(row.text.strip(",;")) for row in lists):
        raise fault(lists[0].line, lists[0].text,
                    "could be one id with thousands separators, or several ids; "
                    f"remove the separators, or, {ALL_COLUMNS_HINT}")


def refuse_table(header: Row | None, rows: list[Row]) -> None:
    """The other columns of a table (ages, counts, row numbers) are not ids."""
    width, count = Counter(len(row.cells) for row in rows).most_common(1)[0]
    hint = f"choose one with COLUMN=name or COLUMN=number, or, {ALL_COLUMNS_HINT}"
    used = len({index for row in rows for index, cell in enumerate(row.cells) if cell})
    if header and 1 < used <= len(header.cells):
        raise fault(header.line, header.text, f"names several columns; {hint}")
    if used > 1 and width > 1 and count > 1 and 2 * count > len(rows):
        values = [parse_id(row.line, cell) for row in rows for cell in row.values()]
        wrapped_list = used > 2 and all(a < b for a, b in zip(values, values[1:]))
        if not wrapped_list:
            first = next(row for row in rows if len(row.cells) == width)
            raise fault(first.line, first.text, f"starts a table of {used} columns; {hint}")


def refuse_rounded(ids: list[tuple[int, int]]) -> None:
    """A spreadsheet keeps 15 digits of a number, and writes zeros for the rest."""
    long = [(line, str(abs(id_))) for line, id_ in ids if abs(id_) >= 10**SPREADSHEET_DIGITS]
    kept = max((len(digits.rstrip("0")) for _, digits in long), default=0)
    zeros = sum(len(digits) - SPREADSHEET_DIGITS for _, digits in long)
    if kept == SPREADSHEET_DIGITS and zeros >= 6:
        raise fault(*long[0], "and every other long id have only zeros after 15 digits, as if a "
                    f"spreadsheet had rounded them; export them as text, or, {ALL_COLUMNS_HINT}")


def pick_column(header: Row | None, rows: list[Row], column: str) -> list[Row]:
    if header and column in header.cells:
        index = header.cells.index(column)
    elif re.fullmatch("[1-9][0-9]*", column):
        index = int(column) - 1
    else:
        first = header or rows[0]
        raise fault(first.line, first.text, f"has no column named {column!r}")
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) <= index:
            raise fault(row.line, row.text, f"has no column {column}")
        if len(row.cells) != (len(header.cells) if header and width > 1 else width):
            raise fault(row.line, row.text, "has a different number of columns than the first line")
    return [Row(row.line, row.text, [row.cells[index]]) for row in rows]


def parse_list(name: str, data: bytes, column: str = "") -> IdList:
    try:
        rows = split_rows(decode(data))
        header = rows.pop(0) if rows and is_header(rows[0].text) else None
        if header:
            note(f"{name}: line {header.line}: took {header.text[:40]!r} as a header")
        if rows and not column:
            refuse_grouped_digits(rows)
            refuse_table(header, rows)
        elif rows and column != ALL_COLUMNS:
            rows = pick_column(header, rows, column)
        ids = [(row.line, parse_id(row.line, cell)) for row in rows for cell in row.values()]
        if column != ALL_COLUMNS:
            refuse_rounded(ids)
    except BadList as error:
        raise BadList(f"{name}: {error}") from None
    if not ids:
        note(f"{name}: has no ids, so its set is empty")
    return IdList(name, [id_ for _, id_ in ids])


def natural_order(name: str) -> list[tuple[int, str]]:
    parts = re.split(r"([0-9]+)", name)
    return [(int(part) if index % 2 else 0, part) for index, part in enumerate(parts)]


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
    else:
        yield path.name, path.read_bytes()


def read_lists(path: Path, column: str = "") -> Iterator[IdList]:
    """The lists under path, in natural order of their names. Raises BadList."""
    found = False
    try:
        for name, data in read_files(path):
            found = True
            yield parse_list(name, data, column)
    except (OSError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise BadList(f"{path}: cannot be read: {error}") from None
    if not found:
        raise BadList(f"{path}: holds no list of ids")


def copy_rows(number: int, ids: IdList) -> str:
    name = "".join(c if c.isprintable() else "?" for c in ids.name).replace("\\", "\\\\")
    start = f"{number}\t{name}\t"
    return "".join(f"{start}{member}\n" for member in ids.members) or f"{start}\\N\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--column", default="",
                        help=f"name or number of the column of ids, or '{ALL_COLUMNS}'")
    arguments = parser.parse_args()
    try:
        for number, ids in enumerate(read_lists(arguments.path, arguments.column)):
            sys.stdout.buffer.write(copy_rows(number, ids).encode())
    except BadList as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
