import numpy as np
import openpyxl
import pytest

from noisemap.inputs.tables import parse_number, read_chunks, read_table
from noisemap.messages.findings import Findings, InputError

COLUMNS = ["name", "speed_kmh", "count"]
CLEAN = "name,speed_kmh,count\n中央線,62.5,1200\n青梅線,,3\n"


def read(tmp_path, content, encoding="utf-8", **options):
    (tmp_path / "t.csv").write_bytes(content.encode(encoding))
    return read_table(tmp_path / "t.csv", columns=COLUMNS, **options)


def assert_clean(table):
    findings = Findings()
    assert table.text("name") == ["中央線", "青梅線"]
    np.testing.assert_allclose(table.numbers("speed_kmh", findings, unit="km/h"), [62.5, np.nan])
    np.testing.assert_allclose(table.numbers("count", findings), [1200, 3])
    assert findings.errors == []
    return findings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932"])
def test_encodings(tmp_path, encoding):
    notes = assert_clean(read(tmp_path, CLEAN, encoding)).notes
    assert [note.code for note in notes] == ["table_encoding"] * (encoding == "cp932")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("count\n", "count\n,-,---\n"),
        "sep=;\nname;speed_kmh;count\n中央線;62,5;1.200\n;;\n青梅線;;3\n",
        'Survey, May\n\nNAME , Speed (km/h),ＣＯＵＮＴ,\n中央線, ６２．５ km/h,"1,200本",\n \n青梅線,,3\nTotal,,1203\n',
        "name,speed_kmh,count\n,[km/h],\n中央線,62.5,1 200\n青梅線,,3",
    ],
)
def test_untidy_sheets_read_as_the_clean_one(tmp_path, content):
    table = read(tmp_path, content)
    assert table.names == COLUMNS
    assert_clean(table)


def test_western_text_is_not_taken_for_japanese(tmp_path):
    assert read(tmp_path, "name\nOrléans\n", "cp1252").text("name") == ["Orléans"]


def test_unknown_code_page_is_refused_until_named(tmp_path):
    with pytest.raises(InputError, match=r"t.csv, line 2: .* encoding cannot be told"):
        read(tmp_path, "name\n北京地铁\n", "gbk")
    assert read_table(tmp_path / "t.csv", columns=COLUMNS, encoding="gbk").text("name") == ["北京地铁"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the sheet is empty"),
        ("a,b\n1,2\n", "no row names a known column"),
        ("name,count,Count\n", "both give count"),
        ("name,count\na,1\nb,2,5\n", "row 3: there are more cells"),
        ('name,count\n"a,1\nb,2\n', "line 2: a quotation mark is not closed"),
    ],
)
def test_broken_sheets(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


def test_bad_cells_name_their_rows(tmp_path):
    findings = Findings()
    read(tmp_path, "Title\n\nname;count\na;many\nb;1.200\n").numbers("count", findings)
    assert findings.errors[0] == 't.csv, row 4: count is "many". Give a plain number.'
    assert findings.errors[1].startswith('t.csv, row 5: count is "1.200". That is ambiguous')


def test_a_unit_in_the_header_is_converted(tmp_path):
    table = read(tmp_path, "name,Speed (mph)\na,50\n", aliases={"speed": "speed_kmh"})
    assert table.numbers("speed_kmh", Findings(), unit="km/h") == pytest.approx([80.4672])


def test_chunks_keep_row_numbers(tmp_path):
    read(tmp_path, "count\n1\n\n2\n3\n")
    chunks = list(read_chunks(tmp_path / "t.csv", columns=COLUMNS, size=2))
    assert [row for chunk in chunks for row in chunk.rows] == [2, 4, 5]


@pytest.mark.parametrize(
    ("speed", "count", "read_as"), [(70, "1.200", None), ("70,5", "1.234", None), (70, 1.234, 1.234)]
)
def test_a_workbooks_text_may_hold_thousands_points(tmp_path, speed, count, read_as):
    book, findings = openpyxl.Workbook(), Findings()
    for row in (COLUMNS, ["a", speed, count]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    (value,) = read_table(tmp_path / "t.xlsx", columns=COLUMNS).numbers("count", findings)
    assert value == read_as if read_as else "That is ambiguous" in findings.errors[0]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    for row in (["Title"], [], [*COLUMNS, "share", "sum"], ["中央線", 62.5, 1200, 0.15, "=1+1"], ["青梅線", None, 3]):
        sheet.append(row)
    sheet["D4"].number_format = "0%"
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", columns=COLUMNS)
    assert_clean(table)
    assert (table.text("share")[0], table.text("sum")[0]) == ("15%", "=1+1")
    assert table.where(1) == "t.xlsx, sheet data, row 5"
    book.copy_worksheet(sheet)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_table(tmp_path / "t.xlsx", columns=COLUMNS)
    assert_clean(read_table(tmp_path / "t.xlsx", columns=COLUMNS, sheet="Data"))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("８０ｋｍ／ｈ", "km/h", 80),
        ("10 m/s", "km/h", 36),
        ("−10 ft", "m", -3.048),
        ("1.234,5", None, 1234.5),
        ("1,234.5", None, 1234.5),
        ("1,234,567", None, 1234567),
        ("0,125", None, 0.125),
        ("1.234", None, 1.234),
        ("7.85E+01 dB(A)", "dB", 78.5),
        ("15℃", "degC", 15),
        ("10両", None, 10),
    ],
)
def test_numbers(text, unit, value):
    assert parse_number(text, unit=unit) == pytest.approx(value)


@pytest.mark.parametrize("text", ["", "fast", "nan", "inf", "1e999", "80 dB", "60-80", "1,234", "1.2.3", "6 8", "1_0"])
def test_refused_numbers(text):
    with pytest.raises(ValueError, match=r"Give a number in km/h|ambiguous"):
        parse_number(text, unit="km/h")
