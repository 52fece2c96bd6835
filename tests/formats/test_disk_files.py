"""Whole files or none, safe names, and tables that come back as they went."""

import errno

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.files import decode, read_block, replacing, safe_name, text_blocks
from mtcore.formats.table import read_table
from mtcore.formats.table_writer import write_table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_blocks_never_split_a_letter_or_a_line_end(tmp_path, encoding, end):
    text = "".join(f"{row}°{'é' * (row % 4)}\n" for row in range(99))
    (path := tmp_path / "t.txt").write_bytes(text.replace("\n", end).encode(encoding))
    assert "".join(text_blocks(path, 61)) == decode(path.read_bytes()) == text


def test_a_full_disk_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")
    with pytest.raises(SfericError, match="No space left"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_folder_is_not_replaced(tmp_path):
    with pytest.raises(SfericError, match="is a folder"):
        write_table(tmp_path, {"a": [1]})


def test_a_file_that_shrinks_while_open(tmp_path):
    (tmp_path / "a").write_bytes(b"1234")
    with pytest.raises(SfericError, match="gone or shrunk"):
        read_block(tmp_path / "a", 2, 10)


def test_names_stay_in_their_folder_and_apart(tmp_path):
    names = ["../x", "..\\x", "/x", "..", "", "CON", "a:b", "a?b", "\x1b[31m", "Gunung é 1"]
    safe = [safe_name(name) for name in names]
    assert len(set(safe)) == len(names) and safe[-1] == names[-1]
    assert all((tmp_path / name).resolve().parent == tmp_path.resolve() and "\\" not in name for name in safe)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_text_never_becomes_a_formula(tmp_path, name):
    write_table(tmp_path / name, {"station": ["=1+1", 'a, "b"'], "x": [np.nan, -2.5], "y": [1, 2]})
    table = read_table(tmp_path / name)
    assert table.text(0) == ["=1+1", 'a, "b"']
    np.testing.assert_array_equal(table.numbers(1), [np.nan, -2.5])
    assert name == "t.xlsx" or "\n'=1+1,,1\n" in (tmp_path / name).read_text()


def test_a_sheet_is_never_cut_short(tmp_path):
    with pytest.raises(SfericError, match="holds only 1,048,576 rows"):
        write_table(tmp_path / "t.xlsx", {"a": [0] * 2**20})
