"""However a table is saved, it gives the same numbers or says why not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import xlsx

from geoprob.errors import InputError, InputWarning
from geoprob.io.csv_out import csv_text, write_csv
from geoprob.io.table import read_table

pytestmark = pytest.mark.filterwarnings("error::geoprob.errors.InputWarning")

X, Y = [1.5, -2, 1234.25], [3, 4.5, 6]


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.5,3\n-2,4.5\n1234.25,6",
        "X ;Y \r1,5;3\r−2;4,5\r1.234,25;6\r;\r;\r",
        '"y","x"\n"3","1,5"\n"4,5","-2"\n"6","1 234,25"\n',
        'x, y,\n1.5, 3,\n\n-2, 4.5,\n  \n"1,234.25", 6,\n',
        "sep=|\nx|y\n１.５|3\n-2e0|4.5\n1234.25|6\n",
        "Trees, plot 7; 2024\n\nx\ty\n1.5\t3\n-2\t4.5\n1234.25\t6\n",
        "Operator,Ann,\nScale,2,\n\nname,x,y\na,1.5,3\nb,-2,4.5\nc,1234.25,6\n",
        "Place,\nx,y\n(mm),(mm)\n1.5,3\n-2,4.5\nx,y\n1234.25,6\n",
        "# x y\n  1.5   3\n -2 4.5\n# a remark\n1234.25 6\n",
        '"x" "y"\n"1" 1,5 3\n"2" -2 4,5\n"3" 1234,25 6\n',
        "```csv\nx [um],y_um\n1.5,3\n-2,4.5\n1234.25,6\n```\n",
    ],
)
@pytest.mark.parametrize("expect", [(), ("x", "y")])
def test_layouts(file, text, expect):
    table = read_table(file("a.csv", text), expect=expect)
    assert [table.numbers(name).tolist() for name in "xy"] == [X, Y]


@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6)), min_size=1, max_size=8),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_numbers_survive_any_dialect(tmp_path, rows, marks, encoding, end):
    lines = [("x", "y"), *((f"{value:.6f}".replace(".", marks[1]) for value in row) for row in rows)]
    (path := tmp_path / "a.csv").write_bytes(end.join(map(marks[0].join, lines)).encode(encoding))
    table = read_table(path)
    np.testing.assert_allclose(np.column_stack([table.numbers(0), table.numbers(1)]), rows, atol=1e-6)


def test_blanks_lines_and_preamble_are_kept(file):
    table = read_table(file("a.csv", "period,2\n\nspecimen,Area (mm²)\nA,\nA,0\n\nB,lost\nB,3\nB,4\n\n"))
    np.testing.assert_array_equal(table.numbers("area"), [np.nan, 0, np.nan, 3, 4])
    assert (table.lines, table.empty_lines, table.preamble) == ([4, 5, 7, 8, 9], [6], [("period", "2")])
    assert table.units == (None, "mm²")


def test_one_column_keeps_its_decimal_commas(file):
    assert read_table(file("a.csv", "area\n1,5\n2,25\n")).numbers(0).tolist() == [1.5, 2.25]
    with pytest.warns(InputWarning, match="decimal comma"):
        table = read_table(file("a.csv", "1,5\n2,25\n"))
    assert (table.header, table.width) == ((), 2)


def test_a_code_page_and_a_total_are_announced(file):
    with pytest.warns(InputWarning, match="cp1252"):
        assert read_table(file("a.csv", "Fläche\n1\n".encode("cp1252"))).header == ("Fläche",)
    with pytest.warns(InputWarning, match="totals"):
        assert read_table(file("a.csv", "id,n\n1,4\n2,5\nTotal,9\n")).numbers("n").sum() == 9


def test_a_workbook_says_which_sheet_it_gave(file):
    with pytest.warns(InputWarning, match="only 'one'"):
        table = read_table(file("a.xlsx", xlsx(one=[["n"], [1.234], [], [0]], two=[["n"], [3], [4]])))
    assert (table.numbers("n").tolist(), table.empty_lines) == ([1.234, 0], [3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('x,y\n"1,234",1\n12,2\n', "line 2.*decimals or thousands"),
        ("x;y\n1.234;1\n12;2\n", "decimals or thousands"),
        ("x;y\n1.5;1\n2,5;2\n", "mixes decimal"),
        ("x,y\n1,5,2,5\n", "line 2 has 4 cells"),
        ("x,y\n1,2\n#DIV/0!,3\n4,5\n", "line 3, column 'x'"),
        ("x,y\n1,2\n1e999,3\n", "not a finite"),
        ('x,y\n1,2\n3,"4\n5,6\n', "never closed"),
        ("x,x\n1,2\n", "both named"),
        ("a,b\n1,2\n", "its columns are 'a', 'b'"),
        ("x,y\n", "no rows"),
        (b"\xd0\xcf\x11\xe0", "xls"),
    ],
)
def test_refusals_name_the_cause(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(file("a.csv", text)).numbers("x")


def test_written_text_is_no_formula_and_reads_back(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "'=d", "e;=f", 'g,"h"']
    assert not any(line.startswith(tuple("=+-@")) for line in csv_text([name] for name in names).splitlines())
    write_csv(path := tmp_path / "a.csv", [("name", "value"), *((name, -0.1) for name in names)])
    table = read_table(path)
    assert (table.texts("name"), set(table.numbers("value"))) == (names, {-0.1})
    with pytest.raises(InputError, match="is an input"):
        write_csv(path, [], inputs=[path])
