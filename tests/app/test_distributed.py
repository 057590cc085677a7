"""A real scheduler and two workers, on loopback."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from app.main import main
from core.common import unwatched
from core.inference import batches, distributed
from core.inference.bootstrap import bootstrap
from core.inference.uncertainty import Uncertainty
from core.results.estimation import estimate
from tests.helpers import (
    analysis_of,
    assert_same_risks,
    in_the_manual,
    random_columns,
    replicates_of,
    study_of,
    table_of,
)

ROOT = Path(__file__).parents[2]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    processes = []

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
        environment = os.environ | {
            "PYTHONPATH": str(ROOT),
            "DASK_TEMPORARY_DIRECTORY": str(tmp_path),
        }
        processes.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment, cwd=tmp_path))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def said_by(process, pattern):
    return next(match for line in process.stderr if (match := re.search(pattern, line)))[0]


@pytest.mark.slow
def test_a_cluster_gives_the_local_numbers_also_when_a_worker_is_killed(start, monkeypatch, capsys):
    scheduler = start("scheduler", "--port", "0")
    address = said_by(scheduler, r"tcp://127\.0\.0\.1:\d+")
    (line,) = [block for block in in_the_manual("sh") if "--scheduler" in block]
    command = [*line.split()[1:-2], "--bootstrap", "4"]
    with monkeypatch.context() as patch:
        patch.setattr(distributed, "SECONDS_TO_ANSWER", 1)
        assert main([*command, "--scheduler", address]) == 2
    assert "has no workers" in capsys.readouterr().err

    workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    for worker in workers:
        said_by(worker, "Registered to")
    outputs = [(main(command + more), capsys.readouterr().out) for more in ([], ["--scheduler", address])]
    assert outputs[0] == outputs[1]

    study, shares = study_of(random_columns(1)), []

    def kill_one(share):
        if share > 0.1 and not shares:
            workers[0].kill()
            shares.append(share)

    with distributed.connect(address) as remote:
        gappy = random_columns(1) | {"centre": np.arange(300) // 5}
        gappy["age"][:40] = np.nan
        for missing in ("impute", "weight"):
            data = {"missing": missing, "clusters": "centre"}
            analysis = analysis_of(data=data, models={"covariates": "age"}, estimate={"estimators": "ipw"})
            own = estimate(table_of(**gappy), analysis, unwatched).study
            assert_same_risks(replicates_of(own, 4, workers=remote), replicates_of(own, 4), 0)
        monkeypatch.setattr(batches, "_LARGEST_BATCH", 2)
        replicates = Uncertainty.of_batches(list(bootstrap(study, 60, 1, remote, kill_one))).draws
        assert_same_risks(replicates, replicates_of(study, 60), 0)
        assert shares[0] < 0.5
        with pytest.raises(distributed.InputError, match="no longer answers"):
            list(bootstrap(study, 600, 1, remote, lambda _: scheduler.kill()))


def test_no_one_answers(capsys):
    impatient = "import core.inference.distributed as c, app.main as m; c.SECONDS_TO_ANSWER = 0.5; m.command()"
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        arguments = ["run", "--example", "lalonde", "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}"]
        done = subprocess.run([sys.executable, "-c", impatient, *arguments], capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "No Dask scheduler answers at 127.0.0.1" in done.stderr
    assert main(["run", "--example", "lalonde", "--scheduler", ""]) == 2
    assert "no address" in capsys.readouterr().err
