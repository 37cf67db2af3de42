"""Reads a file that is one list in brackets, or JSON records."""

import json
import re
from typing import Any

from .numbers import LIST, Ids
from .problems import ALL_COLUMNS, BadList, excerpt, fault
from .rows import columns_named


def load_records(text: str) -> list[Any]:
    """A list of records, one record, or one to a line. Numbers stay text, so none is rounded."""
    try:
        values = json.loads("[" + re.sub(r"\}(?=\s*\n\s*\{)", "},", text) + "]",
                            parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise fault(error.lineno, text[max(error.pos - 20, 0):], f"is not JSON: {error.msg}")
    return list(values[0] if len(values) == 1 and isinstance(values[0], list) else values)


def read_records(records: list[Any], column: str) -> Ids:
    if not all(isinstance(record, dict) for record in records):
        raise BadList("holds both JSON records and other values")
    names = list({name: None for record in records for name in record})
    chosen = [names[index] for index in columns_named(names, column)] if column else names
    if len(chosen) != 1:
        raise BadList(f"has the fields {excerpt(', '.join(names), 200)}; choose with COLUMN=name")
    ids = Ids()
    for number, record in enumerate(records, 1):
        field = record.get(chosen[0])
        # pandas writes a column as an object, with its row labels as the names.
        if isinstance(field, dict) and all(label.isdigit() for label in field):
            field = list(field.values())
        try:
            for value in field if isinstance(field, list) else [field]:
                ids.add(number, value.strip() if isinstance(value, str) else json.dumps(value))
        except BadList as error:
            raise BadList(str(error).replace("line", "record", 1)) from None
    return ids


def read_brackets(text: str, column: str) -> Ids | None:
    """None if the text is neither a list in brackets nor JSON records."""
    text = re.sub(r"(?m)^(```\w*|// .*|# .*)$", "", text)  # a Markdown fence, or a comment
    body = text.strip()
    if re.match(r'\[?\s*\{\s*"[^"\n]*"\s*:', body) and body[-1] in "}]":
        return read_records(load_records(text), "" if column == ALL_COLUMNS else column)
    if not LIST.fullmatch(body):
        return None
    ids = Ids()
    ids.add(text[:text.index(body[0])].count("\n") + 1, body)
    return ids
