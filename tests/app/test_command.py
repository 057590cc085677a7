import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from app.main import main
from core.examples import EXAMPLES

ROOT = Path(__file__).parents[2]


def test_run_prints_and_writes(tmp_path, capsys):
    assert main(["run", "--example", "rotterdam", "--bootstrap", "20", "--seed", "7", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "1,546 people analysed" in printed
    assert "20 bootstrap replicates, seed 7" in printed
    rows = csv.DictReader((tmp_path / "estimates.csv").read_text().splitlines())
    row = next(row for row in rows if (row["measure"], row["time"]) == ("risk_ratio", "5"))
    assert "{:.2f} ({:.2f} to {:.2f})".format(*(float(row[name]) for name in ("estimate", "lower", "upper"))) in printed
    assert (tmp_path / "figures" / "total.png").read_bytes().startswith(b"\x89PNG")


def test_data_replaces_the_analysis_own_file(tmp_path, capsys):
    lines = EXAMPLES["simulated"].path.with_suffix(".csv").read_text().splitlines()
    (tmp_path / "part.csv").write_text("\n".join(lines[:501]))
    assert main(["run", str(EXAMPLES["simulated"].path), "--data", str(tmp_path / "part.csv"), "--bootstrap", "0"]) == 0
    assert "500 people analysed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--example", "prostate"], "hbiostat.org/data"),
        (["--example", "roterdam"], "Did you mean 'rotterdam'"),
        (["nowhere.toml"], "There is no file"),
        ([str(ROOT / "LICENSE")], "not valid TOML"),
        (
            ["--example", "simulated", "--data", str(EXAMPLES["rotterdam"].path.with_suffix(".csv"))],
            "no column 'months'",
        ),
    ],
)
def test_bad_input_gives_one_message_and_no_output(arguments, message, tmp_path, capsys):
    assert main(["run", *arguments, "--out", str(tmp_path / "out")]) == 2
    printed, complaint = capsys.readouterr()
    assert message in complaint
    assert (printed, complaint.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])


def test_run_never_imports_qt(tmp_path):
    arguments = ["run", "--example", "lalonde", "--bootstrap", "0", "--out", str(tmp_path), "--jobs", "1"]
    script = f"import sys, app.main; sys.exit(app.main.main({arguments}) or 'PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(("arguments", "status"), [(["--example", "simulated"], 0), ([], 2)])
def test_without_a_display_an_analysis_runs_in_the_terminal(arguments, status, monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main(arguments) == status
    printed, complaint = capsys.readouterr()
    assert "no display" in complaint
    assert ("Total effect on progression" in printed) == bool(arguments)


@pytest.mark.skipif(sys.platform != "linux", reason="watches the threads in /proc")
def test_ctrl_c_stops_a_bootstrap_and_writes_nothing(tmp_path):
    command = [sys.executable, "-m", "app", "run", "--example", "--bootstrap", "100000", "--out", str(tmp_path / "out")]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and len(list(Path(f"/proc/{process.pid}/task").iterdir())) < 2:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=60)[1] == "riskfork: Stopped.\n"
        finally:
            process.kill()
    assert (process.returncode, list(tmp_path.iterdir())) == (130, [])
