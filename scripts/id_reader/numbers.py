"""Turns a cell into ids. It takes a number only if no digit can have been lost."""

import re
from decimal import Decimal

from .problems import ALL_COLUMNS_HINT, excerpt, fault

BIGINT = range(-(2**63), 2**63)
SPREADSHEET_DIGITS = 15
LONGEST_RUN = 10**7

# How databases, pandas, R and spreadsheets write that there is no value.
NO_VALUE = {"", "\\n", "null", "nan", "<na>", "na", "n/a", "#n/a", "none"}
# What a failed calculation leaves in a cell. It is neither an id nor the name of a column.
FAILED_VALUE = re.compile(r"[+-]?inf(inity)?|#[a-z/0]+[!?]|err:[0-9]+", re.IGNORECASE)

FLOAT = re.compile(r"[+-]?([0-9]+(?:[.,][0-9]*(?=[eE])|[.,][0-9]+)?)([eE][+-]?[0-9]{1,9})?")
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(([,. ][0-9]{3})+|(,[0-9]{2})+,[0-9]{3})")
RUN = re.compile(r"([+-]?[0-9]+)\s*\.\.\s*([+-]?[0-9]+)")
LIST = re.compile(r"\{[^{}]*\}|\[[^\[\]]*\]")
NUMERIC = re.compile(r"[+-]?[0-9]+([.,][0-9]*)*([eE][+-]?[0-9]+)?|[{\[][-+0-9.,\"'\s]*[}\]]")
CAUSES = [
    (r"[+-]?[0-9]+([\s.,;'’][0-9]+)+", "could be a fraction, one id with thousands separators, or "
     "several ids; write plain digits, with one kind of separator between ids"),
    (r"\w{8}(-\w{4}){3}-\w{12}", "is a UUID; in SQL, ist_id_from_uuid makes an id from it"),
    (r"ist:.*", "is the compact text of a set; export its members with unnest"),
    (r"\.\.\.?|…", "stands for ids that were left out in printing; export them all"),
]


def is_numeric(cell: str) -> bool:
    """A number, whole or not, or a list of numbers."""
    return NUMERIC.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in NO_VALUE


def is_label(cell: str) -> bool:
    """Words that could not be a mistyped id, as 12a and O1234 could."""
    return (any(character.isalpha() for character in cell) and not is_missing(cell)
            and not FAILED_VALUE.fullmatch(cell)
            and not any(re.match(r"\W*\d|.?\d{3}|\w*\d{5}|ist:", word) for word in cell.split()))


def parse_id(line: int, cell: str) -> int:
    """An integer, or the whole number in 17850.0 or 1.7850e4, as pandas and NumPy write ids."""
    cause = ""
    if re.fullmatch(r"[+-]?[0-9]+", cell):
        if len(cell) < 100 and int(cell) in BIGINT:
            return int(cell)
        cause = "is outside the range of bigint"
    elif (match := FLOAT.fullmatch(cell)) and not GROUPED.fullmatch(cell):
        number = Decimal(cell.replace(",", "."))
        if number and number.adjusted() >= len(re.sub(r"\D", "", match[1]).lstrip("0")):
            cause = "is in scientific notation, which may have lost digits; export the ids as text"
        elif abs(number) >= 2**53:
            cause = "was a floating-point number, too large to be exact; export the ids as text"
        elif number == number.to_integral_value():
            return int(number)
    causes = (cause for form, cause in CAUSES if re.fullmatch(form, cell))
    raise fault(line, cell, cause or next(causes, "is not a whole number"))


def parse_item(line: int, item: str) -> range:
    """One item of a list in brackets: an id, a run, or no value."""
    item = item.strip().strip("\"'").strip()
    if is_missing(item):
        return range(0)
    if not (run := RUN.fullmatch(item)):
        return range(id_ := parse_id(line, item), id_ + 1)
    first, last = parse_id(line, run[1]), parse_id(line, run[2])
    if last < first:
        raise fault(line, item, "is a run that ends below its start")
    if last - first >= LONGEST_RUN:
        raise fault(line, item, f"is a run of over {LONGEST_RUN:,} ids, and the demo needs a row "
                    'for each; try it in "make psql"')
    return range(first, last + 1)


class Ids:
    """The ids of one file, with notes on what was left out."""

    def __init__(self) -> None:
        self.members: list[int] = []
        self.notes: list[str] = []
        self.missing = 0
        self.first_long: tuple[int, str] | None = None

    def note(self, line: int, text: str, reason: str) -> None:
        self.notes.append(f"line {line}: skipped {excerpt(text)}, which {reason}")

    def add(self, line: int, cell: str) -> None:
        if len(cell) <= SPREADSHEET_DIGITS and cell.isascii() and cell.isdigit():
            self.members.append(int(cell))
        elif is_missing(cell):
            self.missing += 1
        elif LIST.fullmatch(cell):
            for item in cell[1:-1].split(","):
                self.members += parse_item(line + item.rstrip().count("\n"), item)
                line += item.count("\n")
        else:
            self.members.append(parse_id(line, cell))
            if self.first_long is None and abs(self.members[-1]) >= 10**SPREADSHEET_DIGITS:
                self.first_long = (line, cell)

    def refuse_rounded(self) -> None:
        """A spreadsheet keeps 15 digits of a number, and writes zeros for the rest."""
        long = [str(abs(id_)) for id_ in self.members if abs(id_) >= 10**SPREADSHEET_DIGITS]
        kept = max((len(digits.rstrip("0")) for digits in long), default=0)
        zeros = sum(len(digits) - SPREADSHEET_DIGITS for digits in long)
        # Six zeros by chance are one case in a million.
        if self.first_long and kept == SPREADSHEET_DIGITS and zeros >= 6:
            raise fault(*self.first_long, "and every other long id have only zeros after 15 "
                        "digits, as if a spreadsheet had rounded them; export them as text, or, "
                        + ALL_COLUMNS_HINT)
