"""Text as categories: one level however it was typed."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from difflib import get_close_matches

import numpy as np

from core.common import Column, Floats, Ints, Kind, label
from core.common.messages import Notice, import_setting, listed, note, quoted, warning
from core.common.spelling import TRUTH_WORDS, plain, tidy

MOST_CATEGORIES = 5000  # more are identifiers or free text, which are kept as they are
_GENOTYPE = re.compile(r"(?!i+$)(([a-z])[/|]?\2)+")
_LIKE_MISSING = re.compile(r"(?i)n[./]?a\.?|n\.d\.|nan|null|missing|\?+|#[a-z/0]+[!?]")
_NUMERALS = re.compile(r"[\d<>+]+|\b[ivx]*[a-z]\b|-$")
_TRUTH = TRUTH_WORDS | {"1": 1.0, "0": 0.0, "1.0": 1.0, "0.0": 0.0}


def count_codes(codes: Ints, texts: list[str]) -> Ints:
    """How often each text occurs. A code of -1 is a missing value."""
    return np.bincount(codes + 1, minlength=len(texts) + 1)[1:]


def as_truth(codes: Ints, texts: list[str]) -> Column | None:
    """Yes and no, in any of their spellings."""
    words = [text.lower() for text in texts[: 4 * len(_TRUTH)]]
    # A lone F is more likely a sex, and T and N beside other words are stages.
    letters = {word for word in words if len(word) == 1 and word.isalpha()}
    if not set(words) <= _TRUTH.keys() or not set(words) & TRUTH_WORDS.keys() or len(texts) > len(words):
        return None
    if letters and not (letters <= {"y", "n"} or letters == {"t", "f"}):
        return None
    values = np.array([*(_TRUTH[word] for word in words), np.nan])
    commonest_first = np.argsort(-count_codes(codes, texts), kind="stable")
    spelled = [
        index for index in commonest_first[::-1] if words[index].isalpha() and words[index] not in ("true", "false")
    ]
    return Column(values[codes], Kind.TRUTH, labels={float(values[index]): texts[index] for index in spelled})


def as_levels(name: str, codes: Ints, texts: list[str], verbatim: bool = False) -> Column:
    """Spellings of one level take the commonest among them."""
    if len(texts) > MOST_CATEGORIES:
        return Column(np.where(codes < 0, np.nan, codes), Kind.TEXT, tuple(texts))
    alike = defaultdict(list)
    keys = texts if verbatim else [re.sub(r"^(\d+)\.0+$", r"\1", plain(text)) for text in texts]
    # Beside a third level, such as unknown, yes and no still have several spellings.
    has_truth = (
        not verbatim and {"yes", "no"} <= set(keys) and not any(key.isdecimal() and key not in _TRUTH for key in keys)
    )
    for index, key in enumerate(keys):
        alike[("no", "yes")[int(_TRUTH[key])] if has_truth and key in _TRUTH and key not in "tf" else key].append(index)
    counts, spelled = count_codes(codes, texts), list(texts)
    merged: list[str] = []
    notices: list[Notice] = []
    for key, group in alike.items():
        if len(group) == 1:
            continue
        group.sort(key=lambda index: (-counts[index], texts[index]))
        spellings = [texts[index] for index in group]
        if _GENOTYPE.fullmatch(key) or len(alike) == len(key) == 1:
            text = f"In '{name}', {quoted(spellings)} count as different, as genotypes do. If not, spell them alike."
            notices.append(warning("similar_levels", text))
            continue
        merged.append(f"{quoted(spellings[1:], 3)} as '{spellings[0]}'")
        for index in group:
            spelled[index] = spellings[0]
    if merged:
        remedy = "If they differ, change the column's type in " + import_setting('type = "verbatim"')
        notices.append(note("merged_levels", f"In '{name}', read {listed(merged, 4)}. {remedy}."))
    if blanks := [text for text in dict.fromkeys(spelled) if _LIKE_MISSING.fullmatch(text) and not verbatim]:
        remedy = f"If it means missing, say so in {import_setting('missing_values')}."
        notices.append(warning("like_missing", f"In '{name}', {quoted(blanks, 4)} counts as a level. {remedy}"))
    column = Column.of_text(codes, spelled)
    return Column(column.values, Kind.TEXT, column.levels, notices=(*notices, *_likely_typos(name, spelled, counts)))


def _likely_typos(name: str, texts: list[str], counts: Ints) -> list[Notice]:
    """A level of one or two rows that reads almost like a common one. Levels that differ in a number are meant."""
    sizes: Counter[str] = Counter()
    for text, count in zip(texts, counts.tolist(), strict=True):
        sizes[text] += count
    common = {plain(text): text for text, size in sizes.items() if size >= 20}
    pairs = []
    for text in [text for text, size in sizes.items() if size <= 2] if len(sizes) <= 200 else ():
        for match in get_close_matches(plain(text), common, n=1, cutoff=0.75):
            if _NUMERALS.findall(match) == _NUMERALS.findall(plain(text)):
                pairs.append(f"'{text}' beside '{common[match]}'")
    text = f"'{name}' has rare levels that may be mistyped: {listed(pairs, 4)}. Each counts as a level of its own."
    return [warning("likely_typo", text)] if pairs else []


def distinct_labels(labels: Mapping[float, str]) -> dict[float, str]:
    words = {float(code): tidy(text) for code, text in labels.items() if tidy(text) and not np.isnan(code)}
    uses = Counter(map(plain, words.values()))
    return {code: text if uses[plain(text)] == 1 else f"{text} ({label(code)})" for code, text in words.items()}


def labelled(values: Floats, labels: Mapping[float, str]) -> Column:
    """Numbers with value labels. Where those cover most of the values, the numbers are categories."""
    words = distinct_labels(labels)
    present = np.unique(values[~np.isnan(values)]) if words else np.zeros(0)
    return Column(values, labels=words, is_coded=bool(2 * np.isin(present, list(words)).sum() > len(present)))
