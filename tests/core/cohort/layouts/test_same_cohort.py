"""One cohort, recorded in every way, gives one set of risks."""

import pytest

from core.reading.formats import read_cohort_file
from core.results.live import analyse
from core.spec.analysis import Analysis
from tests.helpers import MODELS, assert_same_risks
from tests.recorded import RECORDED, plain


def results_of(recorded, folder):
    frame, outcome = recorded
    frame.to_csv(folder / "cohort.csv", index=False)
    analysis = Analysis.of(
        {
            "data": {"file": str(folder / "cohort.csv"), "id": "id"},
            "outcome": outcome,
            "treatment": {"column": "arm", "reference": 0},
            "follow_up": {"horizon": 10, "width": 1, "unit": "weeks"},
            "models": MODELS,
            "estimate": {"estimators": ["gformula", "ipw", "ipw_subdistribution"]},
            "bootstrap": {"replicates": 3},
        }
    )
    return analyse(read_cohort_file(analysis), analysis)


@pytest.mark.parametrize("name", RECORDED)
def test_every_layout_gives_the_same_risks_and_replicates(name, tmp_path):
    got, expected = results_of(RECORDED[name](), tmp_path), results_of(plain(), tmp_path)
    assert (got.study.cohort.arms, len(got.study.cohort)) == (("0", "1"), 300)
    assert_same_risks(got.study.risks, expected.study.risks, 1e-12)
    assert_same_risks(got.uncertainty.draws, expected.uncertainty.draws, 1e-12)
