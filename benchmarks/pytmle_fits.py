"""One fit by pytmle, with its default learners, for benchmarks/peer_tmle.py. It runs in pytmle's own environment."""

import json
import sys
import time

import pandas as pd
from pytmle import PyTMLE

cohort = pd.read_csv(sys.argv[1]).drop(columns="id")
start = time.perf_counter()
fit = PyTMLE(cohort, "months", "status", "treated", [12.0, 60.0], g_comp=False, verbose=0)
fit.fit(cv_folds=5)
differences = fit.predict("rd").query("Event == 1").sort_values("Time")["Pt Est"].tolist()
print(json.dumps({"seconds": time.perf_counter() - start, "differences": differences}))
