"""Takes the ids from rows: those of the chosen column, or all where the rows are no table."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from .numbers import FAILED_VALUE, GROUPED, Ids, is_label, is_missing, is_numeric
from .problems import ALL_COLUMNS, ALL_COLUMNS_HINT, CHOOSE_COLUMN_HINT, excerpt
from .rows import Row, columns_named

TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)


def is_words(row: Row) -> bool:
    has_data = any(is_numeric(cell) or FAILED_VALUE.fullmatch(cell) for cell in row.cells)
    return not has_data and any(map(is_label, row.cells))


def may_be_title(row: Row, below: Row) -> bool:
    """Whether it stands apart from the row below, as a line above a table does."""
    values = row.values()
    has_gap = below.line > row.line + 1
    if numbers := sum(map(is_numeric, values)):  # such as the date in "Buyers on 1 May"
        return has_gap and 2 * numbers <= len(values) and all(map(is_label, below.cells))
    return (has_gap or len(values) < len(below.values())
            or values[0].startswith("#") or (len(below.values()) == 1 and " " in row.text.strip()))


def is_remark(row: Row, above: Row) -> bool:
    return (not any(map(is_numeric, row.cells)) and is_label(row.values()[0].split()[0])
            and (row.line > above.line + 1 or len(row.values()) == 1 < len(above.cells)))


def find_header(sample: list[Row], name: str) -> Row | None:
    """The row with that name in it; without a name, the row of words below any titles."""
    found = None
    for row, below in zip(sample[:30], [*sample[1:], None]):
        if columns_named(row.cells, name) if name else is_words(row):
            if not (name and found and len(row.values()) <= len(found.values())):
                found = row
        if name and not found and not all(map(is_numeric, row.values())):
            continue
        if not below or not may_be_title(row, below) or (below is sample[-1] and not found):
            break
    return found


def data_rows(rows: Iterator[Row], header: Row | None, ids: Ids) -> Iterator[Row]:
    """Without titles, the repeated headers of files that were joined, or a remark at the end."""
    above = None
    for row, below in pairwise(chain(rows, [None])):
        assert row is not None
        if header and row.line <= header.line:
            ids.note(row.line, row.text, "is the header" if row is header else "is a title")
        elif not below and above and is_remark(row, above):
            ids.note(row.line, row.text, "is a remark at the end")
        elif not header or row.cells != header.cells:
            yield row
        above = row


def refuse_grouped_digits(rows: list[Row]) -> None:
    """1,234 is two ids only where another line shows that the separator separates ids."""
    lists = [row for row in rows if len(row.values()) > 1]
    if lists and all(GROUPED.fullmatch(row.text.strip().strip(",;")) for row in lists):
        raise lists[0].fault("could be one id with thousands separators, or several ids; "
                             f"remove the separators, or, {ALL_COLUMNS_HINT}")


def refuse_table(header: Row | None, rows: list[Row]) -> None:
    """A table's ages and counts are not ids. What passes is one column, or one wrapped list."""
    refuse_grouped_digits(rows)
    used = len({index for row in rows for index, cell in enumerate(row.cells) if cell})
    if header and 1 < used <= len(header.cells):
        raise header.fault(f"names several columns; {CHOOSE_COLUMN_HINT}")
    if used < 2 or len(rows) == 1:
        return
    cells = [cell for row in rows for cell in row.values()]
    if used > 2 and all(re.fullmatch("[+-]?[0-9]{1,30}", cell) for cell in cells) and all(
            a < b for a, b in pairwise(map(int, cells))):
        return
    # A list fills lines of uneven length, and the numbers that start them look like the others.
    count = max(Counter(len(row.cells) for row in rows).values())
    others = {len(cell) for row in rows for cell in row.values()[1:]}
    if (count > 1 and 2 * count > len(rows) or any(len(row.values()) < 3 for row in rows[:-1])
            or not others & {len(row.values()[0]) for row in rows}):
        first = next((row for row in rows if len(row.cells) > 1), rows[0])
        raise first.fault(f"could be a row of a table; {CHOOSE_COLUMN_HINT}")


def read_column(rows: Iterator[Row], sample: list[Row], header: Row | None, indexes: list[int],
                ids: Ids) -> None:
    """Refuses a row whose cells may have slipped into other columns."""
    index = indexes[0]
    width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    if header and (len(header.cells) > 1 or index == 0):
        width = len(header.cells)
    elif any(len(row.cells) != width for row in sample):
        refuse_grouped_digits(sample)
    full = next((row.cells for row in sample if len(row.cells) >= width), None)
    for row in rows:
        if len(row.cells) != width:
            # A short row lacks only its end if it has numbers and words where a full one has.
            is_aligned = index == 0 or full and all(
                is_missing(a) or is_missing(b) or is_numeric(a) == is_numeric(b)
                for a, b in zip(row.cells[:index + 1], full))
            if any(row.cells[width:]) or (len(row.cells) < width and not is_aligned):
                raise row.fault(f"has {len(row.cells)} cells, where the table has {width}; "
                                "fill each row, and quote cells that hold the separator")
            row.cells.extend([""] * width)
        cell = row.cells[index]
        if len(indexes) > 1 and any(row.cells[other] != cell for other in indexes):
            raise row.fault(f"differs in columns of one name; give COLUMN={index + 1} "
                            f"or COLUMN={indexes[1] + 1}")
        if TOTAL.fullmatch(cell):
            ids.note(row.line, row.text, "is a total")
        elif TOTAL.fullmatch(row.cells[0]) and ids.members and cell == str(sum(ids.members)):
            raise row.fault("looks like a total; remove that line")
        else:
            ids.add(row.line, cell)


def read_table(rows: Iterator[Row], column: str) -> Ids:
    ids = Ids()
    head = list(islice(rows, 1000))
    # A number beyond the last column may be a name.
    numbers = [str(n + 1) for n in range(max((len(row.cells) for row in head), default=0))]
    name = "" if column in (*numbers, ALL_COLUMNS) else column
    header = find_header(head, name)
    if name and head and not header:
        first = find_header(head, "") or head[0]
        raise first.fault(f"has no column {name!r}, only {excerpt(', '.join(first.cells), 200)}")
    sample = [row for row in head if not header or row.line > header.line]
    # pandas prints its row labels under no name, and only indents the header.
    if header and header.text.startswith("  ") and sample and all(
            re.match(r"(\d+|\.+) ", row.text) and header.text[:len(row.cells[0]) + 1].isspace()
            for row in sample):
        header.cells.insert(0, "")
    if not column and header and len(header.cells) == 2 and not header.cells[0] and all(
            row.cells[0].isdigit() or ".." in row.cells[0] for row in sample):
        ids.notes.append("skipped the first column, which has no name, as pandas' index")
        column = "2"
    if column in numbers and not header and len(head) > 1 and any(
            is_label(cell) and all(any(map(is_numeric, row.cells[at:at + 1])) for row in head[1:])
            for at, cell in enumerate(head[0].cells)):
        # Words above numbers give away a header that holds numbers, as "user_id,2023" does.
        if not any(map(is_label, head[0].cells[int(column) - 1:int(column)])):
            raise head[0].fault("could be a header or a row of data; give COLUMN=name if it is a "
                                "header, or else put a header above it")
        header, *sample = head
    body = data_rows(chain(head, rows), header, ids)
    if column not in ("", ALL_COLUMNS) and sample:
        indexes = columns_named(header.cells, name) if header and name else [int(column) - 1]
        read_column(body, sample, header, indexes, ids)
        return ids
    every = list(body)
    if not column:
        refuse_table(header, every)
    for row in every:
        for cell in row.values():
            ids.add(row.line, cell)
    return ids
