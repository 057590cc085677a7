import sys
from pathlib import Path

import pytest

from core.common import InputError, writing

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="other systems can replace a file that is open")


@pytest.mark.parametrize(
    "name", ["nul", "CON.csv", "aux/long.csv", "com1 .txt", "first:second.csv", "why?.pdf", "out."]
)
def test_a_name_that_windows_reserves_is_refused_there(name, monkeypatch, tmp_path):
    monkeypatch.setattr(writing.sys, "platform", "win32")
    writing.check_name(tmp_path / "conclusions" / Path("..") / "Données de José" / "null.csv")
    with pytest.raises(InputError, match="Windows does not allow the name"):
        writing.write_file(tmp_path / name, b"")
    assert not list(tmp_path.iterdir())


@on_windows
def test_a_file_that_is_held_open_stays_whole_and_the_message_says_to_close_it(tmp_path):
    writing.write_file(path := tmp_path / "table.csv", b"former")
    with path.open("rb"), pytest.raises(InputError, match="Close it in any other program"):
        writing.write_file(path, b"new")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"former", [path])
