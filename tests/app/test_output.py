"""What reaches a stream that lacks some signs, and a folder in which a file is held open."""

import io
import re
from pathlib import Path

import pytest

from app.encoding import lose_no_signs
from app.main import main
from core.export.folder import _move_in


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437"])
def test_no_sign_is_lost_in_any_encoding(encoding, monkeypatch):
    monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    assert main(["run", "--example", "lalonde", "--bootstrap", "0"]) == 0
    lose_no_signs()
    print("−1 ≤ 薬", flush=True)
    printed = stream.buffer.getvalue().decode(encoding)
    assert not re.search(r"\?\d|\\", printed[:-12])
    assert re.fullmatch(r"-1 (<=|≤) \\u85ac", printed.splitlines()[-1])


def hold(monkeypatch, held):
    """As Windows does: a file that is open elsewhere can be neither replaced nor moved."""
    move = Path.replace

    def replace(source, target):
        if held in (source, target):
            raise PermissionError(13, "It is in use", str(held))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", replace)


@pytest.mark.parametrize("held", ["estimates.csv", "figures/total.png", "report.html"])
def test_a_file_that_is_held_open_leaves_the_former_run_whole(held, tmp_path, monkeypatch):
    def run(text, *more):
        for name in ("estimates.csv", "figures/total.png", "report.html", *more):
            (tmp_path / text / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / text / name).write_text(text)
        _move_in(tmp_path / text, tmp_path / "out")

    def files():
        return {path: path.read_text() for path in (tmp_path / "out").rglob("*") if path.is_file()}

    run("first", "subgroups.csv")
    before = files()
    hold(monkeypatch, tmp_path / "out" / held)
    with pytest.raises(PermissionError):
        run("second", "hazard_ratios.csv")
    assert files() == before


def test_a_converted_table_that_is_held_open_keeps_its_own_analysis(tmp_path, monkeypatch, capsys):
    def convert(layout):
        return main(["convert", "--example", "rotterdam", "--to", layout, "--out", str(tmp_path / "a.csv")])

    assert convert("wide") == 0
    before = (tmp_path / "a.csv.toml").read_text()
    hold(monkeypatch, tmp_path / "a.csv")
    assert convert("counting-process") == 2
    assert (tmp_path / "a.csv.toml").read_text() == before
