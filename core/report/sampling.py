"""The sample's design in words."""

from collections.abc import Iterator

from core.common import counted, listed
from core.report.references import RAO, Citations
from core.results.results import Results


def sampling_sentences(results: Results, cite: Citations) -> Iterator[str]:
    data, sampling = results.analysis.data, results.findings.sampling
    if data.subcohort:
        yield (
            f"This was a case-cohort sample: each case had a weight of 1, and the others in the subcohort, which was "
            f"{100 * (data.subcohort_fraction or 1):.4g}% of the cohort, had the inverse of that share."
        )
    elif data.weights:
        yield f"Each person had the sampling weight in {data.weights}."
    if data.subcohort or data.weights:
        yield "These weights entered every fit, sum and mean, while counts are of people."
    if sampling and (sampling.clusters or sampling.strata):
        parts = [f"{counted(sampling.clusters, 'cluster')} of {listed(data.clusters)}"] if sampling.clusters else []
        parts += (
            [f"{counted(sampling.strata, 'stratum', 'strata')} of {data.sampling_strata}"] if sampling.strata else []
        )
        yield f"All limits allow for {' within '.join(parts)}."


def resampled(results: Results, cite: Citations) -> str:
    """What each replicate did."""
    sampling, text = results.findings.sampling, results.uncertainty.origin
    if sampling and (sampling.clusters or sampling.strata):
        what = f"all but one of {'each stratum’s' if sampling.strata else 'the'} "
        text = f"drew {what}{'clusters' if sampling.clusters else 'people'} with replacement {cite(RAO)}"
        text += " and refitted every model"
    if results.findings.familiar.matching:
        text = "resampled the pairs as they were, and the unmatched singly, and refitted the models of the outcomes"
    if results.findings.pooling:
        text += " in one imputation, and then took a normal error with the covariance between the imputations"
    return text
