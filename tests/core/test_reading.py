import pytest

from core.messages import InputError
from core.reading import read_table

CLEAN = "id,dose,town,smokes\n1,0.5,Zürich,TRUE\n2,,None,FALSE\n3,12,Genève,TRUE\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "cohort.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", " , ", "|")),
        *(CLEAN.replace(",,", f",{missing},") for missing in ("NA", ".", " ", "N/A")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("0.5", '"0,5"').replace("TRUE", "true"),
        "\n\n" + CLEAN.rstrip(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, content):
    table = read(content)
    assert {name: (column.kind, [*map(column.label_of, column.values)]) for name, column in table.columns.items()} == {
        "id": ("number", ["1", "2", "3"]),
        "dose": ("number", ["0.5", "", "12"]),
        "town": ("text", ["Zürich", "None", "Genève"]),
        "smokes": ("true/false", ["true", "false", "true"]),
    }


def test_a_stray_word_is_reported_with_its_row(read):
    column = read("a,b\n1,2\n\n2,n.d.\n3,4\n").columns["b"]
    with pytest.raises(InputError, match=r"row 4 holds 'n\.d\.'"):
        column.numbers("b", "")


@pytest.mark.parametrize(
    ("content", "value"),
    [('a,b\n1,"1,250"\n2,980\n', "1,250"), ("a;b\n0,5;4.000\n2;980\n", "4.000"), ("a;b\n0.5;4,500\n2;980\n", "4,500")],
)
def test_a_mark_that_could_separate_thousands_is_not_guessed(read, content, value):
    columns = read(content).columns
    assert columns["b"].stray.startswith(f"row 2 holds '{value}', whose mark")
    assert columns["a"].values[1] == 2


def test_long_ids_stay_distinct(read):
    assert len(read("a,b\n90071992547409921,1\n90071992547409922,1\n").columns["a"].counts()) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no data"),
        ("a,b\n", "holds no data"),
        ("a,a\n1,2\n", "more than one column named 'a'"),
        ("a,b\n1,2\n1,2,5\n3,4\n", "Row 3 .* has 3 values"),
        ("a,b,c\n1,2,3\n1,2\n4,5,6\n", "Row 3 .* has 2 values"),
        ('a,b\n1,"2\n3,4\n', "quotation mark"),
        (b"PK\x03\x04\x14\x00\x06\x00", "not a text file"),
    ],
)
def test_files_that_are_no_table(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
