"""The reader of `make demo DATA=`: the right set or a message, never a wrong set."""

import bz2
import csv
import gzip
import io
import lzma
import random
import tarfile
import tempfile
import unittest
import zipfile
from pathlib import Path

from cluster import RETAIL, needs_retail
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
        for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]:
            with self.subTest(encoding):
                self.assertEqual(parse_list("a", text.encode(encoding), "numéro").members, IDS)
        self.assertEqual(parse_list("a", ("\ufeff" + text).encode("utf-16-be")).members, IDS)
        with self.assertRaisesRegex(BadList, "no byte-order mark"):
            parse_list("a", text.encode("utf-16-le"))

    def test_words_in_any_code_page_leave_the_ids_alone(self):
        for word, encoding in [("山田太郎", "gbk"), ("東京都", "shift_jis"), ("Ѓорѓи", "cp1251")]:
            data = f"46\t{word}\n24\t{word}\n".encode(encoding)
            self.assertEqual(parse_list("a", data, "1").members, [46, 24])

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


class Exports(unittest.TestCase):
    def check(self, cases):
        for text, *columns in cases:
            for column in columns or [""]:
                with self.subTest(text=text, column=column):
                    self.assertEqual(members(text, column), [1001, 1002])

    def test_tables(self):
        self.check([
            ("Ann\t1001\t{3,7,9}\nBob\t1002\t{4,8,2}\n", "2"),
            ("{3,7,9},1001\n{4,8,2},1002\n", "2"),
            ("60,13,38,4\t1001\n7,8,9,5\t1002\n", "2"),
            ("id,city\n1001,Rome\n1002,Oslo\n\nExported on 1 May 2024\n", "id"),
            ("Smith, J\t1001\nLee, A\t1002\n", "2"),
            ("1001;12,50\n1002;7,25\n", "1"),
            ("1001,a; b\n1002,c; d\n", "1"),
            ("sep=,\na;1;b,1001,c\nd;3;e,1002,f\n", "2"),
            ("user_id,note\n1001,called; no answer\n1002,ok\n", "user_id", "1"),
            ("user_id,spend_2024\n1001,5\n1002,7\n", "user_id", "1"),
            ("spend,id_2024\n5,1001\n7,1002\n", "id_2024", "2"),
            ("user_id,2023,2024\n1001,5,6\n1002,7,8\n", "user_id", "1"),
            ("name,2024\nAnn,1001\nBob,1002\n", "2024"),
            ("USER_ID,CITY\n1001,Rome\n1002,Oslo\n", "user_id", "User Id"),
            ("ID,id\n5,1001\n6,1002\n", "id"),
            ("user_id|name\n1001|Ann\n1002|Bob\n", "user_id", "1"),
            ("name id\nAnn 1001\nBob   1002\n", "id", "2"),
            ("User id\n1001\n1002\n", "", "user id", "1"),
            ("Buyers report,\n\nuser_id,city\n1001,Rome\n1002,Oslo\n", "user_id", "1"),
            ("Buyers, 1 May 2024\n\nuser_id\n1001\n1002\n\nEnd of report\n", "", "user_id"),
            ("# made on 2024-05-01\ncity;user_id\nRome;1001\nOslo;1002\n", "user_id", "2"),
            ('user_id,address\n1001,"1 Main St\nSpringfield"\n1002,Rome\n', "user_id", "1"),
            ('id,note\n1001,"a\n1003,b"\n1002,c\n', "id"),
            ('"Big" box\t1001\n5" nail\t1002\n', "2"),
            ("1001,25\n1002\n", "1"),
            ("name,id,note\nAnn,1001,ok\nBob,1002\nCy\n", "id"),
            ("id,age\n1001,5\n\ufeffid,age\n1002,7\nTotal,12\n", "id"),
            ('id,n\n="1001",5\n\'1002,7\n', "id"),
        ])

    def test_psql(self):
        self.check([
            ("  id  \n------\n 1001\n     \n 1002\n(3 rows)\n\n", "", "id", "1"),
            (' name |  id  \n------+------\n "a,b | 1001\n c"   | 1002\n(2 rows)\n', "id", "2"),
            ("+---+------+\n| n |  id  |\n+---+------+\n| 1 | 1001 |\n| 2 | 1002 |\n+---+------+\n",
             "id", "2"),
            (" n │  id  \n───┼──────\n 1 │ 1001\n 2 │ 1002\n(2 Zeilen)\n", "id", "2"),
            ("n|id\n1|1001\n2|1002\n(2 rows)\n", "id", "2"),
            ("Ann\t1001\nBob\t\\N\nCy\t1002\n", "2"),
            ("   ist_agg   \n-------------\n {1001,1002}\n(1 row)\n", "", "ist_agg"),
            ('name,users\na,"{1001,1002}"\nb,{}\n', "users"),
        ])

    def test_pandas(self):
        self.check([
            ('user_id\n1001.0\n""\nNaN\n1002.00\n', "", "user_id"),
            (",user_id\n0,1001.0\n1,\n2,1002.0\n", "", "user_id", "2"),
            ("n;id\n1;1001,0\n2;1002,0\n", "id"),
            ("   user_id\n0   1001.0\n1      NaN\n2   1002.0\n", "", "user_id"),
            ("   age  user_id\n0   30     1001\n1   31     1002\n\n[2 rows x 2 columns]\n",
             "user_id"),
            ("  id  age\n1001   30\n1002   31\n", "id"),
            ("1.001000000000000000e+03\n1.002000000000000000e+03\n",),
            ('{"id":{"0":1001.0,"1":null,"2":1002.0},"age":{"0":5}}', "id"),
        ])

    def test_brackets(self):
        self.check([
            ("{1001,1002}\n",), ("{ 1001 .. 1002 }",), ("{1001}\n{1002}\n",), ('"{1001,1002}"',),
            ("[1001, 1002]",), ('[\n  "1001",\n  null,\n  1002\n]\n',), ('{"ids": [1001, 1002]}',),
            ('[{"id": 1001, "n": 5}, {"n": 6}, {"n": 7, "id": "1002"}]', "id"),
            ("```json\n// exported today\n[1001,\n1002]\n```\n",),
            ('{"id": 1001}\n{"id": 1002}\n', "", "id"),
        ])
        with self.assertRaisesRegex(BadList, "fields 'id, n'.*COLUMN=name"):
            members('[{"id": 1001, "n": 5}]')

    def test_compressed(self):
        for module in [gzip, lzma, bz2]:
            data = module.compress(b"id\n1001\n1002\n")
            self.assertEqual(parse_list("a", data).members, [1001, 1002])
            with self.assertRaisesRegex(BadList, "cannot be decompressed"):
                parse_list("a", data[:-9])
        with self.assertRaisesRegex(BadList, "cannot be decompressed"):
            parse_list("a", gzip.compress(b"1001\n", compresslevel=0).replace(b"1001", b"1003"))

    def test_any_table_that_the_csv_module_writes(self):
        draw = random.Random(1)
        texts = ["", "Rome", "a, b", "a;b", "x|y", "1\t2", '5" nail', "two\nlines", "7", "1,5",
                 "{1,2}", "[3", "it's", "--", "(2 rows)", "12:30", "a\n--\nb", "Total"]
        for _ in range(1500):
            width = draw.randint(2, 5)
            at = draw.randrange(width)
            ids = [draw.randrange(-10, 10**draw.randint(2, 12)) for _ in range(draw.randint(1, 6))]
            rows = [[f"column {letter}" for letter in "abcde"[:width]]]
            rows += [draw.choices(texts, k=width) for _ in ids]
            for row, cell in zip(rows, ["id", *ids]):
                row[at] = cell
            file = io.StringIO()
            csv.writer(file, delimiter=draw.choice(",;\t|"),
                       quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])).writerows(rows)
            for column in ["id", str(at + 1)]:
                self.assertEqual(members(file.getvalue(), column), ids, file.getvalue())

    @needs_retail
    def test_real_export(self):
        with lzma.open(RETAIL, "rt", newline="") as file:
            cells = [row["CustomerID"] for row in csv.DictReader(file)]
        (found,) = read_lists(RETAIL, "CustomerID")
        self.assertTrue(found.members == [int(float(cell)) for cell in cells if cell])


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
            ("17,30\n18,31\n", 1, "row of a table"),
            ("17,\n18,31\n19,\n", 1, "row of a table"),
            ("1\t9\t3\n2\t8\t3\n", 1, "row of a table"),
            ("583735121232789000\n584324459465277000\n", 1, "spreadsheet"),
            (f"1\n{2**63}\n", 2, "range of bigint"),
            ("9" * 5000, 1, "range of bigint"),
            ("12a\n5\n", 1, "not a whole number"),
            ("O1234\n5\n", 1, "not a whole number"),
            ("#REF!\n5\n", 1, "not a whole number"),
            ("Ann\t#DIV/0!\t3\nBob\t5\t4\n", 1, "not a whole number", "2"),
            ("Ann\tinf\nBob\t5\n", 1, "not a whole number", "2"),
            ("SET a = 0;\nCOPY t (id, n) FROM stdin;\n1\ta\n\\.\n", 2, "pg_dump", "1"),
            ("id,1,2\n", 1, "not a whole number"),
            ("5\n1_000\n", 2, "not a whole number"),
            ('5\n"6\n', 2, "quote"),
            ("\2" + "\0" * 11 + ";0" + "U" * 5000, 1, "not a text file"),
            ("PK\x03\x04\0\0", 1, "not a text file"),
            ("id,age\n1,2\n", 1, "no column 'key'", "key"),
            ("id,age\n1,234,30\n", 2, "cells, where the table has", "id"),
            ("name,id,age\nAnn,1,30\n2,31\n", 3, "cells, where the table has", "id"),
            ("name,street,id,age\nAnn,Main,1,30\nBob,High\nSt,2,31\n", 4, "cells, where", "id"),
            ("id,age\n1,2\n", 1, "no column '3'", "3"),
            ("Report\n\nid,age\n1,2\n", 3, "no column 'key'.*id, age", "key"),
            ("1001,25\n1002\n1003\n1004,31\n1005\n", 1, "COLUMN"),
            ("1001\n1002\n1003,25\n", 3, "COLUMN"),
            ("1001,25,3\n1002,31,4,9\n1003,22,1,1,1\n", 1, "COLUMN"),
            ("Ann\t1001\nBob\t1002\n", 1, "row of a table"),
            ("999\n1,234\n", 2, "thousands", "1"),
            ("1,234\n5,678\n999\n", 1, "thousands", "1"),
            ("   id  Total spend\n0  84        16.41\n", 2, "cells, where", "id"),
            ("1\u00a0234\n", 1, "thousands"),
            ("1.000\n", 1, "thousands"),
            ("17850.5\n", 1, "fraction"),
            ("1.5e0\n", 1, "not a whole number"),
            ("1e999999999\n", 1, "scientific notation"),
            ("9007199254740992.0\n", 1, "floating-point"),
            ("Ann;12,50\nBob;7,25\n", 1, "fraction", "2"),
            ("a;1;b,2,c\nd;3;e,4,f\n", 1, "';' or by ','", "2"),
            ("74,81,18,78;889089\n26,95,74;119262\n", 1, "';' or by ','", "2"),
            ('1\t"a\n2\tb"\n', 1, "quote that could be plain text", "1"),
            ("id,id\n1,1\n2,3\n", 3, "COLUMN=1 or COLUMN=2", "id"),
            ("user_id,2023\n1001,5\n1002,7\n", 1, "a header or a row", "2"),
            ("name,id\nAnn,5\nBob,7\nTotal,12\n", 4, "total", "id"),
            ("alice\nbob\ncarol\n7\n", 2, "not a whole number"),
            ("id\n550e8400-e29b-41d4-a716-446655440000\n", 2, "ist_id_from_uuid"),
            ("-[ RECORD 1 ]\nid | 1\n", 1, "expanded display"),
            ("    id\n0    5\n..  ...\n99   7\n", 3, "left out in printing"),
            ("[1,\n 2,\n 2.5]", 3, "fraction"),
            ("{5..1}", 1, "ends below"),
            ("{0..999999999999}", 1, "needs a row for each"),
            ("ist:AQA=", 1, "compact text"),
            ('[{"id": 1},\n{"id" 2}]', 2, "not JSON"),
        ]:
            with self.subTest(text[:40]):
                with self.assertRaisesRegex(BadList, f"^ids.csv: line {line}: .*{cause}"):
                    members(text, *column)


class Containers(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_folder_and_archives_are_in_natural_order(self):
        files = {"s10.txt": "10", "s2.txt": "2", ".DS_Store": "\0", "README.md": "a\nb"}
        (self.folder / "lists").mkdir()
        with zipfile.ZipFile(self.folder / "lists.zip", "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
                (self.folder / "lists" / name).write_text(text)
        with tarfile.open(self.folder / "lists.tar.gz", "w:gz") as archive:
            for name in files:
                archive.add(self.folder / "lists" / name, name)
        for name in ["lists", "lists.zip", "lists.tar.gz"]:
            self.assertEqual(list(read_lists(self.folder / name)),
                             [("s2.txt", [2]), ("s10.txt", [10])])

    def test_nothing_to_read(self):
        with self.assertRaisesRegex(BadList, "no list"):
            list(read_lists(self.folder))
        (self.folder / "bad.zip").write_text("1,2")
        for name in ["absent", "bad.zip"]:
            with self.assertRaisesRegex(BadList, f"{name}: cannot be read"):
                list(read_lists(self.folder / name))
