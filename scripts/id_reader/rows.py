"""Splits text into rows of cells, without what psql, pandas and Excel print around a table."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from clevercsv import Sniffer

from .numbers import is_numeric
from .problems import BadList, fault

csv.field_size_limit(2**31 - 1)  # a whole list of ids may stand in one cell

NO_SEPARATOR, HIDDEN_COMMA = "\x1e", "\x1f"  # control characters that text does not hold
RULE = r"[-+=|: ─-╿]*(--|==|──|══)[-+=|: ─-╿]*"
DECORATION = re.compile(RULE + r'|\(\d+ [^\W\d]+\)|\[\d+ rows x \d+ columns\]|"?sep=."?|[\s,;|]*'
                        r"|(Name: .*, )?dtype: \w+|```\w*")
# The quotes that the csv module leaves: SQL's, and a spreadsheet's mark for text.
QUOTED = re.compile(r"""^(?:'(.+)'|=?"(.*)"|'([+-]?[0-9]+))$""")


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    def values(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def fault(self, cause: str) -> BadList:
        return fault(self.line, self.text.strip(), cause)


def columns_named(cells: list[str], name: str) -> list[int]:
    """Case and spacing count only if they tell two columns apart."""
    wanted, *plain = (re.sub(r"[\s_#-]+", "", each).casefold() for each in [name, *cells])
    return ([index for index, cell in enumerate(cells) if cell and cell == name]
            or [index for index, cell in enumerate(plain) if cell and cell == wanted])


def find_separator(text: str, column: str) -> str:
    """One that sets the column's name apart, or else a number."""
    if (stated := re.match(r'\s*"?sep=(.)"?\n', text)) and stated[1] in text[stated.end():]:
        return stated[1]
    sample = text[stated.end() if stated else 0:][:20000]
    lines = sample.replace(HIDDEN_COMMA, "").split("\n")
    cut = {each: [[cell.strip(" \t\"'=") for cell in line.split(each)] for line in lines
                  if each in line.strip(" ")] for each in "\t;|, "}
    named = [each for each in cut if not column.isdigit()
             and any(columns_named(cells, column) for cells in cut[each][:30])]
    numbered = {each: sum(any(map(is_numeric, cells)) for cells in cut[each]) for each in cut}
    fitting = [each for each in named or cut if each != " " and (named or numbered[each])]
    # Commas in a cell may outnumber the tabs, semicolons or bars that stand on every line.
    rivals = [each for each in fitting if len(cut[each]) == len(list(filter(None, lines)))]
    if len(fitting) > 1 and "\t" not in rivals:
        dialect = Sniffer().sniff(sample, delimiters=fitting)
        if not dialect or not dialect.delimiter or (dialect.delimiter == "," and rivals[1:]):
            raise fault(1, lines[0], f"could be separated by {' or by '.join(map(repr, fitting))}; "
                        f"add a header, or a first line such as sep={fitting[0]}")
        return str(dialect.delimiter)
    # Text is full of spaces, so they separate only where nothing else does.
    has_spaces = numbered[" "] >= max(1, sum(is_numeric(line.strip()) for line in lines))
    return fitting[0] if fitting else " " if has_spaces else NO_SEPARATOR


def read_rows(text: str, column: str) -> Iterator[Row]:
    text = re.sub(r"[{\[][-+0-9., ]+[}\]]", lambda ids: re.sub(", *", HIDDEN_COMMA, ids[0]), text)
    is_drawn = re.search(f"^{RULE}\n", text[:20000].partition('"')[0], re.MULTILINE)
    if is_drawn:
        text = re.sub(r"(?m)^\|(.*)\| *$", r"\1", re.sub("[│║]", "|", text))
    separator = find_separator(text, column)
    # psql and COPY write tabs and bars without quoting, and so leave quotes where CSV has none.
    may_be_bare = separator in "\t|"
    is_bare = may_be_bare and (is_drawn or '"' in re.sub(
        f'(?<![^{separator}\n]) *("[^"]*")+(?![^{separator}\n])', "", text))
    lines = text.split("\n")
    reader = csv.reader((line.strip(" " if separator == "\t" else " \t") + "\n" for line in lines),
                        delimiter=separator, skipinitialspace=True, strict=True,
                        quoting=csv.QUOTE_NONE if is_bare else csv.QUOTE_MINIMAL)
    start = 0
    try:
        for cells in reader:
            line, *more = lines[start:reader.line_num]
            cells = [cell.strip().replace(HIDDEN_COMMA, ",") for cell in cells]
            if "'" in line or '"' in line:
                cells = [QUOTED.sub(r"\1\2\3", cell) for cell in cells]
            row = Row(start + 1, line.replace(HIDDEN_COMMA, ","), cells)
            if re.fullmatch(r"-\[ RECORD .*|COPY .* FROM stdin;", line):
                raise row.fault("is from psql's expanded display or pg_dump; export with \\copy")
            if more and may_be_bare and all(
                    each.count(separator) == len(cells) - 1 for each in [line, *more]):
                raise row.fault("has a quote that could be plain text, or could join the lines "
                                "below into one cell; export the file as CSV")
            if any(cells) and not DECORATION.fullmatch(line.strip()):
                yield row
            start = reader.line_num
    except csv.Error:
        raise fault(start + 1, lines[start].replace(HIDDEN_COMMA, ","), "has an unmatched quote")
