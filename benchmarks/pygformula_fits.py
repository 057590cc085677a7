"""The sustained case in pygformula 1.1.6, run by its own interpreter. Prints the seconds and risks of each fit."""

import contextlib
import io
import json
import sys
import time

import matplotlib
import pandas as pd

matplotlib.use("Agg")
matplotlib.use = lambda *_, **__: None  # the package asks for a Qt window on import


def start_once_severe(new_df: pd.DataFrame, pool: pd.DataFrame, int_var: str, time_name: str, t: int) -> None:
    was_treated = pool.loc[pool[time_name] == t - 1, int_var].to_numpy() == 1 if t else False
    new_df[int_var] = ((new_df["severe"].to_numpy() == 1) | was_treated).astype(int)


def fit(rows: pd.DataFrame, seed: int) -> dict[str, float]:
    from pygformula import ParametricGformula
    from pygformula.interventions import static

    start = time.perf_counter()
    model = ParametricGformula(
        obs_data=rows.copy(),
        id="id",
        time_name="t0",
        time_points=12,
        covnames=["severe", "treated"],
        covtypes=["binary", "binary"],
        covmodels=["severe ~ lag1_severe + lag1_treated + old", "treated ~ severe + lag1_treated"],
        basecovs=["old"],
        outcome_name="Y",
        outcome_type="survival",
        ymodel="Y ~ severe + treated + old + t0",
        compevent_name="D",
        compevent_model="D ~ severe + treated + old",
        int_descript=["never", "always", "once_severe"],
        Intervention1_treated=[static, [0] * 12],
        Intervention2_treated=[static, [1] * 12],
        Intervention3_treated=[start_once_severe],
        seed=seed,
    )
    model.fit()
    risks = (float(curve[-1]) for curve in model.g_results)
    names = "natural", "never", "always", "once_severe"
    return {"seconds": time.perf_counter() - start, **dict(zip(names, risks, strict=True))}


if __name__ == "__main__":
    data = pd.read_csv(sys.argv[1])
    data = data.assign(t0=data.start, D=1.0 * (data.status == 2), Y=(1.0 * (data.status == 1)).where(data.status != 2))
    with contextlib.redirect_stdout(io.StringIO()):
        fits = [fit(data, seed) for seed in range(1, int(sys.argv[2]) + 1)]
    print(json.dumps(fits))
