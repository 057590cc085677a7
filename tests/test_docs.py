import re
import tomllib
from pathlib import Path

from app.main import main
from core.analysis import Analysis
from core.examples import EXAMPLES

ROOT = Path(__file__).parents[1]
MANUAL = (ROOT / "docs" / "analysis-file.md").read_text("utf-8")


def test_the_manuals_analysis_runs(tmp_path, capsys):
    text = re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]
    (tmp_path / "analysis.toml").write_text(text)
    data = EXAMPLES["simulated"].path.with_name(tomllib.loads(text)["data"]["file"])
    assert main(["run", str(tmp_path / "analysis.toml"), "--data", str(data), "--bootstrap", "0"]) == 0
    assert "drug versus placebo" in capsys.readouterr().out


def test_the_manual_lists_every_key():
    keys = [key for table in Analysis().model_dump().values() if isinstance(table, dict) for key in table]
    pages = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert [key for key in keys if not re.search(rf"`{key}(`| =)", pages)] == []


def test_every_fragment_of_an_analysis_file_in_the_manual_is_valid():
    pages = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    fragments = [Analysis.of(tomllib.loads(text)) for text in re.findall(r"```toml\n(.*?)```", pages, re.DOTALL)]
    assert len(fragments) > 3
    assert Analysis() not in fragments


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()
