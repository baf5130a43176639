import numpy as np
import pytest

from wifi_tracking.errors import InputError
from wifi_tracking.formats.table import Table, as_text

CLEAN = "time_s,x_m\n0.5,-1.25\n1.5,2\n"


def read(tmp_path, content, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(content.encode(encoding))
    return Table(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN, "utf-16-le"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-8"),
        ("# " + CLEAN.replace(",", "  "), "utf-8"),
        (CLEAN.upper().replace(",", " , "), "utf-8"),
        ("Run of 3 May\n\n" + CLEAN.replace("\n", ",\n,,\n"), "utf-8"),
        ('"Time s","x_m"\n"0.5","\u22121.25"\n1.5,2', "utf-8"),
        (CLEAN.replace("x_m\n", "x_m\ns,[m]\n"), "utf-8"),
        (CLEAN.replace("1.5,2", "time_s,x_m\n1.5,2"), "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content, encoding):
    values = read(tmp_path, content, encoding).named(["time_s", "x_m"]).values
    assert values["time_s"].tolist() == [0.5, 1.5]
    assert values["x_m"].tolist() == [-1.25, 2]


def test_columns_without_a_header_are_read_by_place(tmp_path):
    table = read(tmp_path, "1,2,3,\n\n4,,6,\n")
    assert (table.header, table.width) == ([], 3)
    columns = table.numbers({"b": 1})
    np.testing.assert_equal(columns.values["b"], [2, np.nan])
    assert columns.lines.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time_s,y_m\n1,2\n", "no column 'x_m'"),
        (CLEAN + "#DIV/0!,3\n", "line 4: time_s is '#DIV/0!'"),
        (CLEAN + "2,far\n", "line 4: x_m is 'far'"),
        (CLEAN + '2,"1,234"\n', "line 4"),
        (CLEAN + "2,5,1,5\n", "decimal point"),
        ("time_s,x_m\n", "no rows"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content).named(["time_s", "x_m"])


def test_text_columns_beside_the_numbers_are_passed_over(tmp_path):
    table = read(tmp_path, "time_s,mac,ssid,rssi\n1,02:00:00:00:00:01,home,-40\n")
    assert table.named(["time_s", "rssi"]).values["rssi"].tolist() == [-40]


def test_a_name_never_becomes_a_formula():
    assert (as_text("=1+1"), as_text("wall")) == ("'=1+1", "wall")
