import pytest

from benchmarks.cases import Cases
from core.person_time.discretized import discretize
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis


@pytest.mark.parametrize(
    ("name", "kind", "people"),
    [
        ("core-prostate", "prostate", 252),
        ("speed-registry", "registry", 300),
        ("learned-u-shape", "u-shape", 300),
        ("missing-impute", "incomplete", 300),
        ("trial-sequence", "sustained", 300),
        ("adjust-rotterdam-cox", "rotterdam", 1546),
    ],
)
def test_each_analysis_takes_its_cohort(name, kind, people, tmp_path):
    cases = Cases(tmp_path, None)
    study = discretize(read_table(cases.data(kind, people)), read_analysis(cases.analysis(name)), [])
    assert (len(study.cohort), study.has_competing_events) == (people, True)
