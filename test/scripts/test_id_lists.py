"""The reader of `make demo DATA=`: the right set or a message, never a wrong set."""

import tempfile
import unittest
import zipfile
from pathlib import Path

from id_lists import BadList, IdList, copy_rows, parse_list, read_lists

IDS = [5, 1234, -7, 583735121232789503]


def members(text, column=""):
    return parse_list("ids.csv", text.encode(), column).members


class Accepted(unittest.TestCase):
    def test_separators(self):
        for separator in [",", ", ", ";", "; ", "\t", " ", "  ", "\n", "\r\n", "\r", ",\n", "\n\n"]:
            for quote in ["", '"', "'"]:
                for header in ["", "id\n", '"User id"\r\n\r\n', "sep=;\nid\n"]:
                    text = header + separator.join(f"{quote}{each}{quote}" for each in IDS)
                    with self.subTest(text):
                        self.assertEqual(members(text), IDS)

    def test_encodings(self):
        text = "numéro\r\n" + "\r\n".join(map(str, IDS))
        for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
                         "cp1252"]:
            with self.subTest(encoding):
                self.assertEqual(parse_list("a", text.encode(encoding)).members, IDS)

    def test_mark_does_not_make_the_first_id_a_header(self):
        self.assertEqual(members("\ufeff5\n6\n"), [5, 6])

    def test_ends_of_bigint(self):
        self.assertEqual(members(f"{-2**63} +{2**63 - 1} 007"), [-2**63, 2**63 - 1, 7])

    def test_lists_over_several_lines(self):
        self.assertEqual(members("1,2,3\n4,5,6\n"), [1, 2, 3, 4, 5, 6])
        self.assertEqual(members("9,2,3\n4,500\n"), [9, 2, 3, 4, 500])

    def test_chosen_column(self):
        table = 'name,id\n"Smith, J",70\n,\nLee,8\n'
        self.assertEqual(members(table, "id"), [70, 8])
        self.assertEqual(members(table, "2"), [70, 8])
        self.assertEqual(members("1,234\n5,678\n", "all"), [1, 234, 5, 678])

    def test_empty_list_keeps_its_row(self):
        self.assertEqual(copy_rows(3, IdList("a\\b\t", members("id\n"))), "3\ta\\\\b?\t\\N\n")


class Refused(unittest.TestCase):
    def test_message_has_file_line_and_cause(self):
        for text, line, cause, *column in [
            ("1\n1.23E+17\n", 2, "scientific notation"),
            ("1.23E+17\n1\n", 1, "scientific notation"),
            ("id\r\n\r\n999\r\n1,234\r\n", 4, "thousands"),
            ("1,234,567", 1, "thousands"),
            ("12,34,567", 1, "thousands"),
            ("7\n1 234 567\n", 2, "thousands"),
            ('7\n"1,234"\n', 2, "thousands"),
            ("1.234\n", 1, "thousands"),
            ("1,5;2,5\n", 1, "fraction"),
            ("id,age\n17,30\n", 1, "several columns"),
            ("id,age\n17,\n,30\n", 1, "several columns"),
            ("17,30\n18,31\n", 1, "table of 2 columns"),
            ("17,\n18,31\n19,\n", 1, "table of 2 columns"),
            ("1\t9\t3\n2\t8\t3\n", 1, "table of 3 columns"),
            ("583735121232789000\n584324459465277000\n", 1, "spreadsheet"),
            (f"1\n{2**63}\n", 2, "range of bigint"),
            ("9" * 5000, 1, "range of bigint"),
            ("12a\n5\n", 1, "not a whole number"),
            ("O1234\n5\n", 1, "not a whole number"),
            ("id,1,2\n", 1, "not a whole number"),
            ("5\nNULL\n", 2, "not a whole number"),
            ("5\n1_000\n", 2, "not a whole number"),
            ('5\n"6\n', 2, "quote"),
            ("PK\x03\x04\0\0", 1, "not a text file"),
            ("id,age\n1,2\n", 1, "no column named", "key"),
            ("id,age\n1,234,30\n", 2, "number of columns", "id"),
        ]:
            with self.subTest(text[:40]):
                with self.assertRaisesRegex(BadList, f"^ids.csv: line {line}: .*{cause}"):
                    members(text, *column)


class Containers(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_folder_and_zip_are_in_natural_order(self):
        files = {"s10.txt": "10", "s2.txt": "2", ".DS_Store": "\0", "README.md": "a\nb"}
        (self.folder / "lists").mkdir()
        with zipfile.ZipFile(self.folder / "lists.zip", "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
                (self.folder / "lists" / name).write_text(text)
        for name in ["lists", "lists.zip"]:
            self.assertEqual(list(read_lists(self.folder / name)),
                             [("s2.txt", [2]), ("s10.txt", [10])])

    def test_nothing_to_read(self):
        with self.assertRaisesRegex(BadList, "no list"):
            list(read_lists(self.folder))
        (self.folder / "bad.zip").write_text("1,2")
        for name in ["absent", "bad.zip"]:
            with self.assertRaisesRegex(BadList, f"{name}: cannot be read"):
                list(read_lists(self.folder / name))
