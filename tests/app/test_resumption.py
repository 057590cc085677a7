import pytest

from app import resumption
from app.main import main
from core.examples import EXAMPLES
from core.inference import batches
from core.results.live import LiveAnalysis
from core.spec.analysis_file import read_analysis, write_analysis


def test_a_run_goes_on_after_an_interruption_and_from_a_shorter_one(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(batches, "_LARGEST_BATCH", 4)
    write_analysis(read_analysis(EXAMPLES["lalonde"].path).changed("figure", dpi=72), path := tmp_path / "a.toml")

    def run(folder, replicates):
        status = main(["run", str(path), "--out", str(tmp_path / folder), "--bootstrap", str(replicates)])
        return status, "".join(capsys.readouterr())

    resample = LiveAnalysis._resample

    def interrupted(live, progress):
        yield next(resample(live, progress))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(LiveAnalysis, "_resample", interrupted)
        status, said = run("out", 10)
    assert (status, "Repeat the command to go on" in said) == (130, True)
    assert "The first 4 replicates are an earlier run's" in run("out", 10)[1]
    assert not (tmp_path / "out" / "unfinished.riskfork").exists()
    assert "The first 10 replicates are an earlier run's" in run("out", 15)[1]
    resumed = (tmp_path / "out" / "estimates.csv").read_bytes()
    assert "earlier run's" not in run("out", 15)[1]
    assert (tmp_path / "out" / "estimates.csv").read_bytes() == resumed


@pytest.mark.usefixtures("undrawn")
def test_a_run_that_is_killed_goes_on_from_its_last_save(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(batches, "_LARGEST_BATCH", 4)
    monkeypatch.setattr(resumption, "SECONDS_BETWEEN_SAVES", 0)
    command, resample = (
        ["run", "--example", "lalonde", "--out", str(tmp_path), "--bootstrap", "12"],
        LiveAnalysis._resample,
    )

    def killed(live, progress):
        yield next(resample(live, lambda _: None))
        progress(0.3)
        raise SystemExit  # which nothing catches

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(LiveAnalysis, "_resample", killed)
        main(command)
    assert (main(command), (tmp_path / "unfinished.riskfork").exists()) == (0, False)
    assert "The first 4 replicates are an earlier run's" in capsys.readouterr().out
