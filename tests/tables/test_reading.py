"""A file, however it was saved, reads as the clean one does, or is refused with the cause."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from cdwu._tools.tables import ReadOptions, Roles, load_designs
from cdwu._tools.tables import source as _source

HEADER = ["id", "width", "matériau", "cost", "life"]
ROWS = [
    ["007", "1.5", "acier, doux", "1250.25", "-3"],
    ["012", "2.25", "béton", "980.5", "40"],
    ["013", "0.125", 'plaque 3"', "12000.75", "7"],
    ["020", "3.5", "bois", "15.5", "12"],
]
ROLES = Roles(["cost"], ["life"])


def text(rows=(HEADER, *ROWS), **dialect):
    csv.writer(out := io.StringIO(), **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


def edited(change, columns=(1, 3, 4)):
    return [HEADER, *([change(c) if j in columns else c for j, c in enumerate(r)] for r in ROWS)]


def workbook(*sheets, style=lambda sheet: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        style(sheet)
    book.save(out := io.BytesIO())
    return out.getvalue()


def zipped(*contents):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for i, content in enumerate(contents):
            archive.writestr(f"{i}.csv", content)
    return out.getvalue()


def ids_as_padded_numbers(sheet):
    for cell in sheet["A"][1:]:
        cell.value, cell.number_format = int(cell.value), "000"


CLEAN, TYPED = text(), edited(float)
COMMAS = edited(lambda cell: cell.replace(".", ","))
TITLE = [["Bracket study, run 3"], [], ["author", "R&D"], []]
SPACED = [[cell.replace(" ", "_").replace('"', "") for cell in row] for row in (HEADER, *ROWS)]
SAVED = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": text(lineterminator="\r\n"),
    "CR": text(lineterminator="\r"),
    "no last newline": CLEAN.rstrip(),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "tabs": text(delimiter="\t"),
    "Excel's Unicode text": text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "bars": text(delimiter="|"),
    "semicolons": text(delimiter=";"),
    "semicolons and decimal commas": text(COMMAS, delimiter=";"),
    "quoted decimal commas": text(COMMAS),
    "a sep line": "sep=;\n" + text(delimiter=";"),
    "spaces": "\n".join("  ".join(cell.rjust(12) for cell in row) for row in SPACED),
    "spaces and quotes": text(delimiter=" "),
    "spaces and a # header": "# " + text(SPACED, delimiter=" "),
    "commas and a # header": "# " + CLEAN,
    "space after commas": "\n".join(", ".join(f'"{c}"' for c in row) for row in SPACED),
    "a title": text([*TITLE, HEADER, *ROWS]),
    "a padded title": text([["Study", "", "", "", ""], HEADER, *ROWS]),
    "empty rows": text([[], HEADER, [], *ROWS[:2], [""] * 5, *ROWS[2:], [], [" "]]),
    "a row of units": text([HEADER, ["", "mm", "", "EUR", "h"], *ROWS]),
    "a total": text([HEADER, *ROWS, ["Total", "7.375", "", "14247", "56"]]),
    "a footer": CLEAN + "Exported on Monday\n",
    "case and spaces in names": text([[" ID", "Width ", "x", " COST\xa0", "Life"], *ROWS]),
    "trailing delimiters": text([HEADER, *([*row, ""] for row in ROWS)]),
    "an empty first column": text([["", *row] for row in (HEADER, *ROWS)]),
    "a line break in a cell": CLEAN.replace("acier, doux", "acier,\ndoux"),
    "a NUL in a cell": CLEAN.replace("bois", "bo\0is"),
    "padded numbers": text(edited(lambda cell: f" {cell} ")),
    "thousands": text(edited(lambda cell: f"{float(cell):,}")),
    "European thousands": text(
        edited(lambda c: f"{float(c):_}".replace(".", ",").replace("_", ".")), delimiter=";"
    ),
    "currency": text(edited(lambda cell: f"${float(cell):,.2f}", [3])),
    "percent": text(edited(lambda cell: f"{100 * float(cell):g}%", [1])),
    "exponents": text(edited(lambda cell: f"{float(cell):+.9E}")),
    "Fortran exponents": text(edited(lambda cell: f"{float(cell):.9E}".replace("E", "D"))),
    "other minus signs": CLEAN.replace("-3", "\u22123"),
    "brackets": CLEAN.replace("-3", "(3)"),
    "trailing minus": CLEAN.replace("-3", "3-"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "xlsx": workbook(TYPED),
    "xlsx, numbers as text": workbook([HEADER, *ROWS]),
    "xlsx, some as text with commas": workbook([*TYPED[:3], *COMMAS[3:]]),
    "xlsx, a title and margins": workbook([*TITLE, *([None, *row] for row in TYPED), [], []]),
    "xlsx, a cover sheet": workbook([["Notes"], ["version", 2]], TYPED),
    "xlsx, padded ids": workbook(TYPED, style=ids_as_padded_numbers),
    "Parquet": pd.DataFrame(TYPED[1:], columns=HEADER).to_parquet(),
}


@pytest.fixture
def read(tmp_path):
    def designs_of(content, roles=ROLES, decimal=None, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        designs = load_designs(path, roles, [], ReadOptions(**options), decimal)
        return designs.table, designs

    return designs_of


@pytest.mark.parametrize("kind", SAVED)
def test_it_reads_like_the_clean_file(read, kind):
    table, designs = read(SAVED[kind])
    assert_array_equal(designs.X, [[1.5], [2.25], [0.125], [3.5]])
    assert_array_equal(designs.F, [[1250.25, -3], [980.5, 40], [12000.75, 7], [15.5, 12]])
    ids = table.columns[designs.ids[0]].take(designs.rows).text().to_pylist()
    assert ids == ["007", "012", "013", "020"]


@pytest.mark.parametrize(
    "kind", ["clean", "a title", "a row of units", "xlsx, a title and margins"]
)
def test_the_header_is_found_without_names_to_look_for(read, kind):
    _, designs = read(SAVED[kind], Roles())
    assert [variable.name for variable in designs.variables] == ["width", "cost", "life"]
    assert len(designs.rows) == 4


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("mark", ".,")
def test_a_file_without_a_header_takes_column_numbers(read, delimiter, mark):
    rows = [
        [f"{value}".replace(".", mark) for value in row] for row in np.arange(12).reshape(3, 4) / 4
    ]
    _, designs = read(text(rows, delimiter=delimiter), Roles(["1"], ["4"], ["2-3"]))
    assert_array_equal(designs.X, [[0.25, 0.5], [1.25, 1.5], [2.25, 2.5]])
    assert_array_equal(designs.F, [[0, 0.75], [1, 1.75], [2, 2.75]])


def test_a_code_page_is_told_from_the_names_and_is_reported(read):
    _, designs = read("ширина,цена\n1.5,2\n3,4".encode("cp1251"), Roles(["Цена"]))
    assert "cp1251" in designs.notes[0]
    assert read(CLEAN.encode("cp850"), encoding="cp850")[0].names == HEADER


@pytest.mark.parametrize("cell", ["", "n/a", "NaN", "inf", "#DIV/0!", "12 kg", "1.2.3", "0x10"])
@pytest.mark.parametrize("before", ["", "\n\n", 'title\n"two\nlines"\n'])
def test_a_row_without_a_number_is_reported_with_its_line(read, cell, before):
    _, designs = read(before + CLEAN.replace("980.5", cell))
    line = 3 + before.count("\n")
    assert len(designs.rows) == 3
    assert any(note.startswith(f"Left out line {line}: cost is") for note in designs.notes)


def test_lines_are_counted_through_blank_rows_and_broken_cells(read):
    content = 'x,cost,life,note\n1.5,2,3,"a\nb"\n\n2.5,,3,c\n4,5,6,d,extra\n0.5,1,1,e\n'
    notes = " ".join(read(content)[1].notes)
    assert "line 5: cost is empty" in notes
    assert "line 6: it has 5 cells" in notes


@pytest.mark.parametrize(
    ("foot", "n_designs"), [(["Min", "Max", "Mean", "Std dev"], 2), (["Max"], 3), (["SD", "SD"], 4)]
)
def test_statistics_at_the_foot_are_told_from_designs_so_named(read, foot, n_designs):
    rows = [[label, 1.5, 2, 3] for label in ["Mini", "Plus", *foot]]
    assert len(read(text([["model", "x", "cost", "life"], *rows]))[1].rows) == n_designs


def test_cells_unlike_their_column_are_reported(read):
    notes = " ".join(read("x,cost,life\n1.5,$10,85%\n2.5,$11,92\n3.5,€12,90%")[1].notes)
    assert "line 4: cost is '€12', whose currency" in notes
    assert "life mixes percentages and plain numbers" in notes


def test_rows_left_out_are_counted_by_cause(read):
    notes = read("x,cost,life\n" + "1.5,2,3\n" * 60 + "1.5,,3\n" * 3000 + "1,2,?\n" * 2)[1].notes
    assert notes[-2:] == [
        "Left out 3,000 rows (lines 62, 63, 64, 65, 66, ...): cost is empty.",
        "Left out 2 rows (lines 3062, 3063): life is '?' or the like, not a finite number.",
    ]


def test_ids_and_counters_are_not_variables(read):
    names = ["", "Run No.", "partID", "n", "code", "teeth", "ID", "cost", "life"]
    rows = [[i, 7 * i, 9 + i * i, 3 - i, f"0{i * i}", 20 + i, i + 0.5, 1, 2] for i in range(3)]
    _, designs = read(text([names, *rows]))
    assert [variable.name for variable in designs.variables] == ["teeth", "ID"]


@pytest.mark.parametrize(
    ("content", "message", "remedy"),
    [
        (
            "x;cost;life\n5;1.250;3\n7;2.500;4",
            "line 2: '1.250' in cost.*decimal=",
            {"decimal": ","},
        ),
        ('x,cost,life\n5,"1,250",3\n7,"2,500",4', "decimal=", {"decimal": "."}),
        (
            workbook(*[[["x", "cost", "life"], [5, 1250, 3], [7, 2500, 4]]] * 2),
            "choose with sheet",
            {"sheet": "sheet1"},
        ),
        ("x:cost:life\n5:1250:3\n7:2500:4", "no column 'cost'", {"delimiter": ":"}),
    ],
    ids=["point", "comma", "sheets", "delimiter"],
)
def test_an_ambiguous_file_is_settled_by_a_flag(read, content, message, remedy):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert_array_equal(read(content, **remedy)[1].F, [[1250, 3], [2500, 4]])


def test_a_title_as_wide_as_the_table_is_no_row(read):
    table, designs = read("Study 7 of 2026\nx y cost life\n1.5 2 3 4\n2.5 3 4 5\n", Roles(["3"]))
    assert (table.names, len(designs.rows)) == (["x", "y", "cost", "life"], 2)


def test_a_header_of_numbers_is_not_taken_for_a_design(read):
    content, roles = "0,1,2\n5.5,6,7\n8.5,9,1\n", Roles(["3"])
    with pytest.raises(ValueError, match="header_line=1"):
        read(content, roles)
    assert [len(read(content, roles, header_line=n)[1].X) for n in (0, 1)] == [3, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (text([HEADER]), "no rows of data"),
        (CLEAN.replace("cost", "costs"), "did you mean 'costs'"),
        (CLEAN.replace("width", "cost"), "columns 2 and 4 are both named"),
        (text(ROWS), "no header, so give column numbers"),
        (CLEAN.replace("bois", '"bois'), "line 5 cannot be read: a quote is never closed"),
        ("x,cost,life\n1,5,2,5,3\n2,5,3,5,4", "most rows do not match the header"),
        ("x,cost,life\n1.5,high,3\n", "no row has a number.*line 2: cost is 'high'"),
        (bytes(range(4)) * 99, "not a table"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
        (SAVED["gzip"][:-20], "damaged or cut short"),
        (SAVED["xlsx"][:-200], "damaged or cut short"),
        (SAVED["Parquet"][:-20], "cannot be read as a Parquet file"),
        (zipped(CLEAN, CLEAN), "zip archive of 2 files"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_file_that_cannot_serve_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("kind", ["clean", "gzip", "bzip2", "xz", "zip", "xlsx", "Parquet"])
@pytest.mark.parametrize(
    ("limit", "value"), [("MOST_BYTES", 100), ("MOST_CELLS", 10), ("MOST_COLUMNS", 4)]
)
def test_the_size_limits(read, monkeypatch, kind, limit, value):
    monkeypatch.setattr(_source, limit, value)
    with pytest.raises(ValueError, match="which is the limit"):
        read(SAVED[kind])


@pytest.mark.parametrize("delimiter", ",; ")
def test_a_table_that_is_too_wide_is_refused(read, delimiter):
    with pytest.raises(ValueError, match="more than 50,000 columns, which is the limit"):
        read(delimiter.join(["1"] * 50_001))


def test_the_limit_on_columns_is_exact_for_parquet(read, monkeypatch):
    wide = pd.DataFrame(np.eye(2, 200)).rename(columns="c{}".format).to_parquet()
    monkeypatch.setattr(_source, "MOST_COLUMNS", 200)
    assert len(read(wide, Roles(["c0"]))[0].names) == 200
    monkeypatch.setattr(_source, "MOST_COLUMNS", 199)
    with pytest.raises(ValueError, match="more than 199 columns"):
        read(wide)


@pytest.mark.parametrize("piece", ["long, ", "lines\n"])
def test_the_limit_on_a_cell(read, piece):
    before = csv.field_size_limit()
    table, designs = read(CLEAN.replace("bois", f'"{piece * 30_000}"'))
    assert (len(designs.rows), table.cell(2, 3)) == (4, (piece * 30_000).strip())
    with pytest.raises(ValueError, match=r"line 5.* longer than 4 MiB, which is the limit"):
        read(CLEAN.replace("bois", f'"{piece * 700_000}"'))
    assert csv.field_size_limit() == before


def test_a_file_that_unpacks_without_end_is_refused_early(read):
    with pytest.raises(ValueError, match="more than 200 times its size"):
        read(bz2.compress(bytes(2**23)) * 10_000)


@pytest.mark.parametrize("late", ["", "n/a", "12 kg", '"1,5"'])
def test_a_fault_far_down_a_long_file(read, late):
    lines = [f"{i:05},{i / 16},{i % 7}.5,{i % 5}.25" for i in range(30_000)]
    lines[25_000] = f"25000,0.5,{late},1.5"
    table, designs = read("id,x,cost,life\r\n" + "\r\n".join(lines))
    assert any(note.startswith("Left out line 25002: cost") for note in designs.notes)
    assert_array_equal(designs.X[:, 0], np.delete(np.arange(30_000), 25_000) / 16)
    for rows in (np.array([29_999, 3]), np.arange(30_000)):
        typed = table.columns[3].take(rows).text().to_pylist()
        assert typed == [lines[row].rpartition(",")[2] for row in rows]


def test_a_header_below_a_long_preamble(read):
    assert len(read("solver started\n" * 400 + CLEAN, header_line=401, delimiter=",")[1].X) == 4
