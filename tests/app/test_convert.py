"""Each conversion keeps every person, event and unit of person-time, and reads back to the same estimates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from app.main import main
from core.estimators.study import estimate_study
from core.reading.formats import read_cohort_file
from core.spec.analysis_file import read_analysis, write_analysis
from tests.helpers import MODELS, analysis_of, assert_same_risks, random_columns

LAYOUTS = ("counting-process", "person-time", "wide")


def study_in(path):
    analysis = read_analysis(path)
    return estimate_study(read_cohort_file(analysis), analysis)


def write_case(folder, kind):
    frame = pd.DataFrame(random_columns(3))
    frame = frame.assign(id=[f"{number:04}" for number in frame.index], C=1, start=2, Y1=3)
    sections = {
        "follow_up": {"horizon": 8, "width": 1},
        "models": MODELS,
        "data": {"file": str(folder / "cohort"), "id": "id"},
    }
    if kind == "exact times with delayed entry":
        frame["t"] -= np.random.default_rng(1).random(len(frame)) * (frame.t < 12)
        frame["entry"] = frame.t * (frame.index % 4) / 5
        sections |= {"outcome": {"start": "entry"}, "follow_up": {"horizon": 8, "width": 1 / 3}}
    if kind == "completed units":
        frame["t"] -= 1
        sections |= {"follow_up": {"horizon": 8, "closed": "left"}, "models": {"covariates": ["band", "group"]}}
        sections |= {
            "derive": {"band": "cut(age, [55, 65])"},
            "data": {"file": str(folder / "cohort"), "keep": "age > 45"},
        }
    if kind == "awkward text":
        frame["group"] = frame.group.map({"a": '=1+1, "x"', "b": "Zürich", "c": "-"})
        frame["arm"] = frame.arm.map({0: "+placebo", 1: "drug"})
    if kind == "labels":
        frame["group"] = frame.group.map({"a": 1, "b": 2, "c": 3})
        labels = {"group": {1: "low", 2: "mid", 3: "high"}, "arm": {0: "placebo", 1: "drug"}}
        sections |= {"models": MODELS | {"censoring": "I(group > 1)"}, "treatment": {"reference": 0}}
        pyreadstat.write_sav(frame, folder / "cohort", variable_value_labels=labels)
    else:
        frame.to_csv(folder / "cohort", index=False)
    write_analysis(analysis_of(**sections, estimate={"estimators": ["gformula", "ipw"]}), folder / "analysis.toml")
    return folder / "analysis.toml"


def convert(analysis, layout, *flags, name="out.csv"):
    assert main(["convert", str(analysis), "--to", layout, "--out", str(analysis.with_name(name)), *flags]) == 0
    return analysis.with_name(f"{name}.toml")


@pytest.mark.parametrize(
    "kind", ["plain", "exact times with delayed entry", "completed units", "awkward text", "labels"]
)
def test_every_layout_reads_back_to_the_same_estimates(kind, tmp_path):
    analysis = write_case(tmp_path, kind)
    original = study_in(analysis)
    for index, layout in enumerate(LAYOUTS):
        for flags in ((), ("--to-horizon",)):
            # The second round converts the first one's table, so that each layout is also a source.
            analysis = convert(
                analysis if flags else tmp_path / "analysis.toml",
                LAYOUTS[index - len(flags)],
                *flags,
                name=f"{layout}{len(flags)}.{'tsv' if flags else 'csv'}",
            )
            again = study_in(analysis)
            assert again.cohort.arms == original.cohort.arms
            np.testing.assert_array_equal(again.person_time.exit, original.person_time.exit)
            assert_same_risks(again.risks, original.risks)


def test_the_tables_hold_every_person_event_and_unit_of_time(tmp_path, capsys):
    analysis = write_case(tmp_path, "plain")
    source = pd.read_csv(tmp_path / "cohort", dtype={"id": str}).set_index("id")

    def written(layout, *flags):
        return pd.read_csv(convert(analysis, layout, *flags).with_suffix(""), dtype={"id": str})

    rows = written("counting-process").eval("length = stop - start_").groupby("id")
    assert rows.length.sum().equals(source.t.astype(int).rename("length"))
    assert rows.status.sum().equals(source.status)
    rows = written("person-time").query("C_ == 0").groupby("id")
    assert rows.size().tolist() == source.t.tolist()
    assert (rows.Y.sum() + 2 * rows.D.sum()).tolist() == source.status.tolist()
    table = written("wide")
    assert table.filter(regex=r"^C\.").eq(0).sum(axis=1).tolist() == source.t.tolist()
    assert table.filter(regex=r"^YY\.").sum(axis=1).tolist() == (source.status == 1).tolist()
    assert written("person-time", "--to-horizon").stop.max() == 8
    assert f"Left out {((source.t > 8) & (source.status > 0)).sum()} events" in capsys.readouterr().out


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    text = convert(write_case(tmp_path, "awkward text"), "wide").with_suffix("").read_text("utf-8-sig")
    assert "\"'=1+1" in text
    assert ",+placebo" not in text


@pytest.mark.parametrize(
    ("name", "message"), [("cohort.csv", "itself"), ("out.xlsx", ".csv or .tsv"), ("no/out.csv", "cannot be written")]
)
def test_a_refused_conversion_writes_nothing(name, message, tmp_path, capsys):
    analysis = write_case(tmp_path, "plain")
    data = Path(tmp_path / "cohort").rename(tmp_path / "cohort.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["convert", str(analysis), "--data", str(data), "--to", "wide", "--out", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
