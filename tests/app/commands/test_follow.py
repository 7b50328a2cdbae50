import json
import re
import signal
import socket
import urllib.request
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from helpers import BRIEF_SECTION, QUICK, finished, start, summary, wait_until
from rig import CURVES, GIVEN, LOG, TOP, append, lines, write

from distinv.results.stored.run_files import WRITTEN


def test_a_las_file_and_its_survey_are_followed_as_they_change(free_port):
    def survey(tvd):
        Path("new").write_text(f"MD,INC,AZI,TVD\n1000,89.5,0,{tvd}\n1010,89.5,0,\n")
        Path("new").replace("survey.csv")

    def drill(rows):
        append(lines(rows[["MD", *CURVES]]).replace(",", " "), name="log.las")

    def until_told(words):
        def current():
            assert process.poll() is None, process.stdout.read()
            found = json.load(urllib.request.urlopen(f"http://127.0.0.1:{port}/status"))
            return found["state"] != "GOOD" and words in " ".join(found["reasons"])

        wait_until(current)

    def section():
        return xr.load_dataset(Path("a/section.nc").read_bytes())

    header = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nSTRT.M 1000 :\nSTOP.M 1004 :\nSTEP.M 2 :\n"
    curves = "".join(f"{name}. :\n" for name in CURVES)
    Path("log.las").write_text(f"{header}NULL. -999.25 :\n~C\nDEPT.M :\n{curves}~A\n")
    survey(900)
    port = free_port()
    given = ["observations.path=log.las", "well.survey=survey.csv", f"follow.port={port}"]
    process = start(
        "follow", *given, "follow.stale_after=5", *BRIEF_SECTION, *QUICK, "output.dir=a"
    )
    try:
        wait_until(Path("a/run.json").exists)
        until_told("log.las")
        drill(LOG[:10])  # past the file's STOP, and past the survey
        wait_until(Path("a/history.csv").exists)
        above = section().dtb_above.sel(quantile=0.5)
        np.testing.assert_allclose(above, LOG.TVD[:10] - TOP, atol=0.6)
        until_told("The log is silent")
        survey(903)
        wait_until(lambda: section().tvd[0] == 903)
        drill(LOG[10:11].assign(MD=1240))
        until_told("Set aside the row at 1240 m")
        assert section().md[-1] == 1018
    finally:
        process.send_signal(signal.SIGINT)
    output = finished(process, 130)
    assert "Set aside the row at 1240 m" in output and "distinv follow resume=" in output


def test_a_bad_day_is_told_alike_in_the_terminal_the_files_mlflow_and_the_report(
    distinv, store, mlflow_runs
):
    zeros = LOG[8:11].assign(**dict.fromkeys(CURVES, 0.0))
    half, typo = lines(LOG[4:5])[:50] + "\n", LOG[5:6].assign(MD=1240)
    write(LOG[:4], half, typo, LOG[6:8], lines(zeros).rstrip())
    given = [word for word in GIVEN if "tracking" not in word]
    output = distinv("follow", *given, "follow.stop_after=0", "output.dir=a")
    assert re.search(r"^1020.0 m \| figures withheld \|.* UNRELIABLE. No layered", output, re.M)
    assert list(pd.read_csv("a/section.csv").MD) == [*LOG.MD[:4], *LOG.MD[6:11]]
    assert summary("a")["health"]["state"] == "UNRELIABLE"
    assert xr.load_dataset("a/ahead.nc").health.startswith("UNRELIABLE. No layered")
    assert pd.read_csv("a/history.csv").HEALTH.iloc[-1] == 3
    report = Path("a/report.html").read_text()
    for words in ("distances are withheld", "UNRELIABLE", "line 6", "the row at 1240 m"):
        assert words in report
    (run,) = mlflow_runs(store)
    assert run.data.tags["distinv.health"] == "UNRELIABLE" and "dtb_above" not in run.data.metrics
    assert {path.name for path in Path("a").glob("[!.]*") if path.is_file()} <= set(WRITTEN)

    write(LOG[:4], LOG[6:8])
    resumed = ["resume=a", "tracking.enabled=false"]
    write(LOG[:4], name="a/table.csv")
    assert "could overwrite" in distinv(*resumed, "observations.path=a/table.csv", status=2)
    assert "At 1014.0 m:" in distinv(*resumed)
    assert "pass_1" in " ".join(summary("a")["warnings"])


def test_a_killed_replay_ends_with_the_undisturbed_section(distinv, store, mlflow_runs):
    given = ["follow", "follow.replay=true", "follow.port=null", "well.positions=5", *BRIEF_SECTION]
    process = start(*given, *QUICK, "output.dir=a")
    wait_until(lambda: Path("a/history.csv").exists() and len(pd.read_csv("a/history.csv")) >= 2)
    process.kill()
    process.communicate()
    assert not Path("a/summary.json").exists()
    distinv("resume=a")
    output = distinv(*given, "executor=local", "output.dir=b")
    assert len(re.findall(r"^30\d\d.0 m \| ", output, re.M)) == 5
    for name in ("section.nc", "ahead.nc", "history.nc"):
        xr.testing.assert_identical(xr.load_dataset(f"a/{name}"), xr.load_dataset(f"b/{name}"))
    ahead = xr.load_dataset("b/ahead.nc")
    assert ahead.log10_rh.dims == ("quantile", "md", "offset") and ahead.md[-1] == 3008 + 30
    (run,) = mlflow_runs(store)
    assert {"health", "misfit", "latency"} <= run.data.metrics.keys()


def test_what_cannot_be_followed_is_refused_at_once(distinv):
    assert "follow.replay=true" in distinv("follow", status=2)
    assert "absent.las" in distinv("follow", "observations.path=absent.las", status=2)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = f"follow.port={taken.getsockname()[1]}"
        assert "Set follow.port" in distinv("follow", "follow.replay=true", port, status=2)
