import io
import json
import os
import signal
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from app.main import main
from core.common import limits
from core.common.messages import InputError
from core.project.loading import load_project
from core.project.model import Project, Saved
from core.project.saving import save_project
from core.report.summary import summarize
from core.results.live import analyse
from core.results.notices import main_notices
from core.tables.table_files import estimates_csv
from tests.helpers import analysis_of, assert_same_risks, contents, random_columns, table_of

VERSION_1 = Path(__file__).with_name("version-1.riskfork")
posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals, limits and permissions")


@pytest.fixture(scope="module")
def saved():
    return load_project(VERSION_1)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.riskfork").write_bytes(VERSION_1.read_bytes())
    return tmp_path / "a.riskfork"


def test_the_first_format_opens_whole(saved):
    """This file stays as it is for good. Every later Riskfork must pass this test."""
    project, (main_results, second, unfinished) = saved.project, saved.results
    assert [entry.name for entry in project.entries] == ["Main analysis", "Without <age>", "Unfinished"]
    assert (project.current, unfinished, project.table.source.name) == (1, None, "trial.sav")
    assert len(project.table.source.checksum) == 64
    first_row = {name: cells[0] for name, cells in contents(project.table).items()}
    assert first_row == {
        "id": "0000",
        "t": "3",
        "status": "2",
        "arm": "0 = placebo",
        "age": "53.6",
        "group": "a",
        "seen": "2020-01-31",
        "smokes": "yes",
    }
    assert project.entries[0].analysis.figure.colours == {"drug": "#aa3377"}
    assert (main_results.replicate_count, second.findings.covariates) == (20, ["group"])
    with zipfile.ZipFile(VERSION_1) as archive:
        stored = np.genfromtxt(archive.open("results/0/estimates.csv"), delimiter=",", usecols=(5, 6, 7, 8))
    now = np.genfromtxt(io.BytesIO(estimates_csv(main_results)), delimiter=",", usecols=(5, 6, 7, 8))
    np.testing.assert_allclose(now, stored, rtol=1e-12)


def test_the_second_format_opens_whole_and_its_numbers_are_reproduced():
    """This file stays as it is for good, too."""
    saved = load_project(VERSION_1.with_name("version-2.riskfork"))
    strategies, baseline, fixed, cut_short = saved.results
    assert [entry.name for entry in saved.project.entries] == ["Strategies", "At baseline", "Fixed time", "Cut short"]
    assert strategies.findings.arms == ["never", "always", "start below 350", "natural"]
    assert strategies.findings.diagnostics.simulated.people == 600
    assert strategies.hazard_ratios.ratios[0].value.estimate == 0.03709192985325889
    assert [group.level for group in baseline.findings.subgroups] == ["false", "true"]
    assert baseline.hazard_ratios.ratios[0].value.upper == 0.5438916723266433
    assert fixed.risks["gformula", "total", (0,)][0, -1] == 498.9358625690953
    assert (cut_short.replicate_count, cut_short.is_complete) == (4, False)
    for stored in (strategies, baseline, fixed):
        again = analyse(saved.project.table, stored.analysis)
        assert_same_risks({key: again.risks[key] for key in stored.risks}, stored.risks, 1e-7)
        assert "Diagnostics" in summarize(stored)


@pytest.mark.usefixtures("undrawn")
def test_the_stored_seed_gives_the_stored_numbers(saved, path, capsys):
    again = analyse(saved.project.table, saved.project.entries[0].analysis)
    assert_same_risks(again.uncertainty.draws, saved.results[0].uncertainty.draws)
    now, then = (summarize(each) for each in (replace(again, hazard_ratios_by_settings={}), saved.results[0]))
    assert now.partition("\nDiagnostics\n")[0] == then.partition("\nDiagnostics\n")[0]
    assert set(map(str, main_notices(saved.results[0]))) <= set(map(str, main_notices(again)))
    assert main(["run", str(path), "--out", str(path.parent / "out")]) == 0
    said = capsys.readouterr().out
    assert (said.count("reproduce the project's stored results"), said.count("cannot run")) == (2, 1)
    assert {"comparison.png", "2-Without-age.csv"} <= {each.name for each in path.parent.rglob("*")}


def test_other_numbers_than_the_stored_ones_are_reported(saved, path, capsys):
    results = replace(saved.results[0], risks={key: risks * 1.001 for key, risks in saved.results[0].risks.items()})
    save_project(replace(saved, results=[results, None, None]), path)
    assert main(["run", str(path)]) == 0
    assert "differ from the project's stored results" in capsys.readouterr().out


def test_saving_again_changes_nothing(saved, path):
    save_project(saved, path)
    again = load_project(path)
    assert contents(again.project.table) == contents(saved.project.table)
    assert again.project.entries == saved.project.with_table(again.project.table, again.project.analysis).entries
    assert again.results[0].findings.model_dump() == saved.results[0].findings.model_dump()
    assert_same_risks(again.results[0].uncertainty.draws, saved.results[0].uncertainty.draws, 0)


def test_hazard_ratios_are_stored_and_checked(saved, path):
    results = analyse(saved.project.table, saved.project.entries[0].analysis)
    save_project(replace(saved, results=[results, None, None]), path, with_data=False)
    assert load_project(path).results[0].hazard_ratios.model_dump_json() == results.hazard_ratios.model_dump_json()
    results.add_hazard_ratios(results.hazard_ratios.model_copy(update={"crude": results.hazard_ratios.crude[:1]}))
    save_project(replace(saved, results=[results, None, None]), path)
    with pytest.raises(InputError, match="hazard ratios do not fit"):
        load_project(path)


def test_a_copy_without_the_data_has_no_row_and_names_no_one(saved, path, capsys):
    assert any("row" in notice.text for notice in saved.results[0].findings.data_notices)
    save_project(saved, path, with_data=False)
    with zipfile.ZipFile(path) as archive:
        assert not [name for name in archive.namelist() if name.startswith("data/")]
        assert b"first in row" not in archive.read("project.json")
    copy = load_project(path)
    assert not copy.project.has_data
    assert estimates_csv(copy.results[0]) == estimates_csv(saved.results[0])
    assert main(["run", str(path)]) == 2
    assert "Add --data trial.sav" in capsys.readouterr().err


def rewritten(path, name, change):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w") as new:
        for entry in old.namelist():
            content = change(old.read(entry)) if entry == name else old.read(entry)
            if content is not None:
                new.writestr(entry, content)


def manifest_with(change):
    def changed(content):
        change(manifest := json.loads(content))
        return json.dumps(manifest)

    return changed


def as_npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("project.json", manifest_with(lambda m: m.update(version=99, new=1)), "format 99.*Update Riskfork"),
        ("project.json", manifest_with(lambda m: m.update(current=9)), "damaged"),
        ("project.json", manifest_with(lambda m: m["analyses"][0]["results"]["curves"].pop()), "damaged"),
        ("project.json", manifest_with(lambda m: m["analyses"][0]["results"]["findings"]["arms"].pop()), "damaged"),
        ("project.json", manifest_with(lambda m: m["analyses"][0]["settings"].update(x=1)), "'Main analysis'.*no such"),
        ("project.json", lambda _: "[" * 100_000, "damaged"),
        ("project.json", lambda _: None, "damaged"),
        ("data/0-values.npy", lambda content: content[:-8], "wrong type or size"),
        ("data/0-values.npy", lambda _: as_npy(np.array([print], object)), "wrong type or size"),
        ("data/0-values.npy", lambda content: content[:20], "damaged"),
        ("results/0/risks.npy", lambda _: as_npy(np.zeros((1, 2, 3))), "wrong type or size"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left_alone(path, name, change, message):
    rewritten(path, name, change)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        load_project(path)
    assert path.read_bytes() == before


def test_no_cut_or_flipped_byte_gives_a_crash_or_other_numbers(saved, path):
    content, refused = VERSION_1.read_bytes(), 0
    for place in [*range(0, len(content), len(content) // 40), *range(len(content) - 1500, len(content), 23)]:
        for damaged in (content[:place], content[:place] + bytes([content[place] ^ 0x41]) + content[place + 1 :]):
            path.write_bytes(damaged)
            try:
                opened = load_project(path)
            except InputError:
                refused += 1
            else:
                assert contents(opened.project.table) == contents(saved.project.table)
                assert_same_risks(opened.results[0].uncertainty.draws, saved.results[0].uncertainty.draws, 0)
    assert refused > 100


def test_an_oversized_file_is_refused(path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", path.stat().st_size + 1)
    with pytest.raises(InputError, match="the limit"):
        load_project(path)


def test_no_path_in_the_file_is_followed(path):
    rewritten(path, "project.json", manifest_with(lambda m: m["analyses"][0]["settings"]["data"].update(file="../x")))
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("../escaped", "x")
    assert Path(load_project(path).project.entries[0].analysis.data.file) == path.with_name("x")
    assert (list(path.parent.iterdir()), (path.parent.parent / "escaped").exists()) == ([path], False)


@posix
def test_a_kill_leaves_the_former_file_and_the_next_save_tidies_up(saved, path):
    script = (
        "import os, sys, pathlib; from core.project import loading, saving; path = pathlib.Path(sys.argv[1]);"
        "saving.save_project(loading.load_project(path), path, progress=lambda done: done and os.kill(os.getpid(), 9))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script, path], cwd=Path(__file__).parents[3]).returncode
        == -signal.SIGKILL
    )
    assert (path.read_bytes(), len(list(path.parent.iterdir()))) == (VERSION_1.read_bytes(), 2)
    path.chmod(0o640)
    save_project(saved, path)
    assert (list(path.parent.iterdir()), path.stat().st_mode & 0o777) == ([path], 0o640)


@posix
def test_a_disk_that_fills_leaves_the_former_file(saved, path):
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, usual[1]))
    try:
        with pytest.raises(InputError, match="cannot be written"):
            save_project(saved, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], VERSION_1.read_bytes())


@posix
def test_a_read_only_folder_leaves_the_former_file(saved):
    with tempfile.TemporaryDirectory() as folder:
        path, user = Path(folder) / "a.riskfork", os.geteuid()
        path.write_bytes(VERSION_1.read_bytes())
        Path(folder).chmod(0o555)
        os.seteuid(user or 65534)  # nothing is read-only to root
        try:
            with pytest.raises(InputError, match="Permission denied"):
                save_project(saved, path)
        finally:
            os.seteuid(user)
        assert path.read_bytes() == VERSION_1.read_bytes()


@pytest.mark.parametrize("version", [2, 3])
def test_exclusions_have_their_kinds_also_from_a_format_that_stored_only_their_reasons(version, path):
    columns = random_columns(1, arms=3)
    columns["age"][:12] = np.nan
    settings = {"data": {"keep": "t > 1", "missing": "drop"}, "treatment": {"reference": 0, "active": [1]}}
    analysis = analysis_of(**settings, models={"covariates": ["age"]}, bootstrap={"replicates": 0})
    results = analyse(table := table_of(**columns), analysis.changed("estimate", estimators="ipw"))
    save_project(Saved(Project.of(table, results.analysis), [results]), path)
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(entries["project.json"]) | {"version": version}
    stored = manifest["analyses"][0]["results"]
    assert (stored["findings"]["kind"], "classical" in stored) == ("survival", True)  # the released keys
    for exclusion in stored["findings"]["exclusions"] if version == 2 else ():
        del exclusion["kind"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (entries | {"project.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)
    findings = load_project(path).results[0].findings
    assert [each.kind for each in findings.exclusions] == ["filter", "arms", "missing"]
    assert findings.incomplete == results.findings.exclusions[2].people > 0
