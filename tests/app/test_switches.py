import pandas as pd

from app.main import main
from core.project.loading import load_project
from core.spec.analysis_file import write_analysis
from tests.helpers import analysis_of, random_columns


def test_hazard_ratios_and_figures_can_be_left_out_and_the_formats_chosen(tmp_path, capsys):
    pd.DataFrame(random_columns(1)).to_csv(tmp_path / "c.csv", index=False)
    estimate = {"estimators": ["ipw_subdistribution", "crude"], "also": ["conditional"]}
    analysis = analysis_of(data={"file": str(tmp_path / "c.csv")}, estimate=estimate, figure={"dpi": 50})
    write_analysis(analysis, tmp_path / "a.toml")
    command = [
        "run",
        str(tmp_path / "a.toml"),
        "--out",
        str(tmp_path / "out"),
        "--bootstrap",
        "0",
        "--no-hazard-ratios",
    ]

    def written(*flags):
        assert main([*command, *flags]) == 0
        return {path.name for path in (tmp_path / "out").rglob("[!.]*.*")} - {
            "estimates.csv",
            "report.html",
            "project.riskfork",
        }

    assert written("--formats", "svg,pdf", "--skip-figures", "total,weights,conditional") == {
        "composite.svg",
        "composite.pdf",
    }
    assert written("--skip-figures", "all") == set()
    said = capsys.readouterr().out
    assert ("Hazard ratios\n" in said, "More estimands" in said, "Crude risks have no limits" in said) == (
        False,
        True,
        True,
    )
    assert not load_project(tmp_path / "out" / "project.riskfork").results[0].lacks_hazard_ratios
    assert main([*command, "--formats", "jpeg"]) == 2


def test_the_figures_are_the_same_from_two_processes(tmp_path, monkeypatch):
    pd.DataFrame(random_columns(1, 100)).to_csv(tmp_path / "c.csv", index=False)
    figure = {
        "dpi": 50,
        "skip": ["hazard_ratios", "average_hazard_ratio", "counterfactual_hazards", "direct", "separable"],
    }
    analysis = analysis_of(data={"file": str(tmp_path / "c.csv")}, estimate={"estimators": ["ipw"]}, figure=figure)
    write_analysis(analysis, tmp_path / "a.toml")
    monkeypatch.setattr("app.run.MOST_PAINTERS", 2)
    for jobs in "12":
        assert (
            main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / jobs), "--bootstrap", "9", "--jobs", jobs])
            == 0
        )
    assert (tmp_path / "1" / "report.html").read_bytes() == (tmp_path / "2" / "report.html").read_bytes()
