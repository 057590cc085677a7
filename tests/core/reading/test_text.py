"""The shape of a text file: its encoding, separator, header and rows."""

import gzip

import pytest

from core.common import limits
from core.common.messages import InputError
from tests.helpers import cells_of, contents

CLEAN = "id,dose,town,smokes\n01,0.5,Zürich,TRUE\n02,,None,FALSE\n03,12,Genève,TRUE\n"
EXPECTED = {
    "id": ["01", "02", "03"],
    "dose": ["0.5", "", "12"],
    "town": ["Zürich", "None", "Genève"],
    "smokes": ["true", "false", "true"],
}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac-roman")),
        CLEAN.encode().replace("è".encode(), b"\xe8"),
        CLEAN.replace("ü", "u\u0308").replace("12", "12\u00a0").replace("None", "\u200bNone"),
        gzip.compress(CLEAN.encode(), mtime=0),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,,,\n", ",\n")),
        "".join(f",{line},,\n" for line in CLEAN.splitlines()),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", " , ", "|", ",,")),
        CLEAN.replace(",,", ",NA,").replace(",", "   "),
        *(CLEAN.replace(",,", f",{missing},") for missing in ("NA", ".", " ", "N/A", '""', "#N/A")),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("0.5", '"0,5"').replace("TRUE", "true"),
        "\n\n" + CLEAN.rstrip(),
        "Trial export\nPrinted on:,2024-01-31\n\n" + CLEAN,
        "# Trial 7, second export,,,\n" + CLEAN + "\nSource: the trial office\n",
        CLEAN.replace("id,dose", " ID ,Dose\u00a0"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, content):
    assert contents(read(content)) == EXPECTED


@pytest.mark.parametrize("start", ['"",', ""])
def test_row_names_from_r_shift_nothing(read, start):
    header, *rows = CLEAN.splitlines()
    table = read("\n".join([start + header, *(f'"{number}",{row}' for number, row in enumerate(rows, 1))]))
    assert contents(table) == {"column 1": ["1", "2", "3"], **EXPECTED}


@pytest.mark.parametrize(
    ("encoding", "towns"),
    [
        ("cp1250", ["Łódź", "Plzeň"]),
        ("cp1251", ["Москва", "Київ"]),
        ("mac-roman", ["Malmö", "Århus"]),
        ("cp1252", ["Sète", "5 µg"]),
    ],
)
def test_code_pages_are_recognized_with_a_note(read, encoding, towns):
    table = read(f"id,town\n1,{towns[0]}\n2,{towns[1]}\n".encode(encoding))
    assert cells_of(table.columns["town"]) == towns
    assert encoding in table.notices[0].text


def test_what_is_stated_overrides_what_is_detected(read):
    table = read(
        "a,b,c,d\n年齢#x,y\n1.250#1,2\n".encode("cp932"), encoding="cp932", delimiter="#", header_row=2, decimal=","
    )
    assert contents(table) == {"年齢": ["1250"], "x,y": ["1.2"]}
    assert contents(read("1,2\n3,4\n", header_row=0)) == {"column 1": ["1", "3"], "column 2": ["2", "4"]}


def test_names_keep_any_character_and_repeated_ones_are_told_apart(read):
    table = read('"a, $b$",<b>%`,"two\nlines",age,age\n1,2,3,4,5\n')
    assert list(table.columns) == ["a, $b$", "<b>%'", "two lines", "age (column 4)", "age (column 5)"]


@pytest.mark.parametrize(
    ("content", "last"),
    [
        ('"","seen","state"\n"P1","01JAN2020","dead"\n"P2","02JAN2020","ill"\n', ["dead", "ill"]),
        ("Trial,first export,draft\n\nid,age,state\n1,60,dead\n2,61,ill\nSource: registry, 2020\n", ["dead", "ill"]),
        ('id,age,state\n1,60,"ill, old,\nthen, dead"\n2,61,ill\n', ["ill, old, then, dead", "ill"]),
        ('"id" "state"\n"1" 1 "a \\"big\\" one"\n"2" 2 "ill"\n', ['a "big" one', "ill"]),
    ],
)
def test_headers_notes_and_quotation_marks_that_could_mislead(read, content, last):
    assert contents(read(content))["state"] == last


def test_rows_are_numbered_as_in_a_spreadsheet(read):
    assert read('Title\na,b,c\n1,"x\ny",1\n\n2,z,1\n').row_numbers.tolist() == [3, 5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no data"),
        ("a,b\n", "holds no data"),
        ("a,b\n,\nNA,NA\n", "holds no data"),
        ("1,2\n3,4\n", "no column names.*header_row"),
        ("a#b\n1#2\n", "one column.*delimiter"),
        ("a,b\n1,2\n1,2,5\n3,4\n", "Row 3 .* has 3 values"),
        ("a,b,c\n1,2,3\n1,2\n4,5,6,7\n7,8,9\n", "Row 3 .* has 2 values"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8", "Row 4 .* has 2 values"),
        ('a,b\n1,"2\n3,4\n', "quotation mark"),
        ('a,b,c\n1,"x,1\n2,y,1\n3,"z,1\n4,w,1\n', "quotation mark in row 2"),
        ('id t c d\n1 2 x 1\n2 3 " 1\n3 3 " 1\n4 3 y 1\n', "quotation mark in row 3"),
        ('a,b\n1,2\n3,"4\n', "from row 3 on"),
        ("a,b\n1,60,\n2,61,moved\n3,70,\n", "Row 3 .* has 3 values"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        ("<html><table><tr><td>1</td></tr></table>", "web page"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cannot be read"),
    ],
)
def test_files_that_are_no_table(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_ROWS", 2, "3 rows, and the limit is 2"),
        ("MAX_COLUMNS", 3, "4 columns, and the limit is 3"),
        ("MAX_BYTES", 50, "the limit"),
        ("free_memory", lambda: 100, "of memory"),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_past_a_limit_comes_a_refusal(read, monkeypatch, limit, value, message, pack):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read(pack(CLEAN.encode()))
