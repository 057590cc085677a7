"""One cohort, recorded in every way: each as a data frame and the [outcome] that reads it."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from tests.helpers import random_columns

PEOPLE = pd.DataFrame(random_columns(2)).astype({"t": int}).rename_axis("id").reset_index()
BASELINE = PEOPLE[["id", "arm", "age", "group"]]
CODES = {"event": [1], "competing": [2], "censored": [0]}
INDICATORS = {"event": "Y", "competing": "D", "censored": "C"}


def plain():
    return PEOPLE, {"time": "t", "status": "status", **CODES}


def as_typed():
    words = PEOPLE.status.map({0: "Alive", 1: "relapse ", 2: "DEAD"})
    frame = PEOPLE.assign(
        status=words.where(PEOPLE.id % 2 == 0, words.str.lower()), arm=PEOPLE.arm.map({0: "no", 1: "Yes"})
    )
    roles = {"event": "Relapse", "competing": "dead", "censored": "alive"}
    return frame.rename(columns=lambda name: f" {name.upper()}"), {"time": "t", "status": "status", **roles}


def dates(spell):
    entered = [date(2001, 1, 1) + timedelta(days=3 * index) for index in PEOPLE.id]
    left = [day + timedelta(weeks=weeks) for day, weeks in zip(entered, PEOPLE.t, strict=True)]
    frame = BASELINE.assign(entered=[*map(spell, entered)], left=[*map(spell, left)], status=PEOPLE.status)
    return frame, {"layout": "dates", "origin": "entered", "time": "left", "status": "status", **CODES}


def each_event():
    relapsed = PEOPLE.status == 1
    frame = BASELINE.assign(
        relapse=relapsed * 1,
        relapse_time=PEOPLE.t.where(relapsed | (PEOPLE.id % 2 == 0)),
        death=np.where((PEOPLE.status == 2) | (relapsed & (PEOPLE.id % 3 == 0)), "yes", "no"),
        death_time=PEOPLE.t + relapsed * (PEOPLE.id % 2),
    )
    pairs = {"relapse": "relapse_time", "death": "death_time"}
    return frame, {"layout": "events", "indicators": pairs, "event": "relapse", "competing": "death"}


def counting_process():
    first = PEOPLE.assign(start=0, stop=PEOPLE.t / 3, status=0)
    second = PEOPLE.assign(start=PEOPLE.t * (1 / 3), stop=PEOPLE.t, age=np.nan)
    return pd.concat([second, first]), {"start": "start", "time": "stop", "status": "status", **CODES}


def intervals():
    """A censored person has C = 1 in the interval after their last."""
    rows = PEOPLE.merge(pd.DataFrame({"k": range(1, 14)}), how="cross")
    last = rows.t + (rows.status == 0)
    flags = {
        name: ((rows.k >= last) & (rows.status == code)) * 1.0 for name, code in zip("CDY", (0, 2, 1), strict=True)
    }
    return rows.assign(**flags, is_after=rows.k > last)


def person_time(first):
    rows = intervals().query("not is_after")
    rows = rows.assign(k=rows.k - 1 + first, Y=rows.Y.where(rows.C + rows.D == 0))
    return rows.sample(frac=1, random_state=1), {"layout": "person-time", "time": "k", **INDICATORS}


def wide(carried_forward):
    rows = intervals()
    rows.loc[rows.is_after & (not carried_forward), ["C", "D", "Y"]] = np.nan
    side_by_side = rows.pivot(index="id", columns="k", values=["C", "D", "Y"])
    side_by_side.columns = [f"{stem}.{k}" for stem, k in side_by_side.columns]
    return BASELINE.join(side_by_side), {"layout": "wide", **INDICATORS}


RECORDED = {
    "as typed": as_typed,
    "ISO dates": lambda: dates(str),
    "day first": lambda: dates("{:%d/%m/%Y}".format),
    "month first": lambda: dates("{:%m/%d/%y}".format),
    "compact dates": lambda: dates("{:%Y%m%d}".format),
    "Excel serials": lambda: dates(lambda day: (day - date(1899, 12, 30)).days),
    "each event": each_event,
    "counting process": counting_process,
    "person-time from 0": lambda: person_time(0),
    "person-time from 1": lambda: person_time(1),
    "wide with blanks": lambda: wide(False),
    "wide carried forward": lambda: wide(True),
}
