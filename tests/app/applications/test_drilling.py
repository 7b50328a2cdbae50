"""A followed well's files, and the feed that waits on them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from rig import CURVES, LOG, append, arrival, assert_holds, config, drilled, lines, write

from distinv.app.applications.section import feeds
from distinv.app.applications.section.drilling import Drilling, metrics
from distinv.borehole.drilling.health import Level
from distinv.common.errors import RecordWarning
from distinv.execution.executor import LocalExecutor
from distinv.results.stored.history import History


def updated(*parts):
    """As a run that is resumed for each update."""
    write(*parts)
    drilling = Drilling(config(), Path("a"), "well")
    drilling.update(LocalExecutor(), arrival())
    return drilling


def test_each_pass_keeps_its_own_history_and_results():
    updated(LOG[:4])
    updated(LOG[:7])
    new = drilled(1004.7 + 2 * np.arange(4), kick_off=998)
    drilling = updated(LOG[:7], new)
    assert xr.load_dataset("a/ahead.nc").md[0] == 1011.7
    assert list(pd.read_csv("a/pass_1/section.csv").MD) == list(LOG.MD[:7])
    assert list(pd.read_csv("a/section.csv").MD) == [*LOG.MD[:3], *new.MD]
    assert "pass_2/latency" in metrics(drilling.history.rows[-1])[0]
    updated(LOG[:3])  # cut back, to drill the same depths again
    updated(LOG[:4])
    history = pd.read_csv("a/history.csv")
    assert list(history.MD) == [1006, 1012, 1010.7, 1004, 1006]
    assert list(history.PASS) == [1, 1, 2, 3, 3]
    assert list(history.SUPERSEDED) == [1, 1, 1, 0, 0]
    assert list(xr.load_dataset("a/history.nc").md) == [1004, 1006]
    assert pd.read_csv("a/pass_2/section.csv").MD.max() == 1010.7


def test_the_history_outlives_both_checkpoints():
    updated(LOG[:2])
    updated(LOG[:3])
    table, profiles = Path("a/history.csv").read_text(), xr.load_dataset("a/history.nc")
    for path in Path("a").glob("checkpoint*"):
        path.write_text("damaged")
    with pytest.warns(RecordWarning, match="damaged"):
        updated(LOG[:4])
    assert Path("a/history.csv").read_text().startswith(table)
    assert list(pd.read_csv("a/history.csv").MD) == [1002, 1004, 1006]
    xr.testing.assert_equal(xr.load_dataset("a/history.nc").isel(md=[0, 1]), profiles)


def test_a_history_that_was_edited_is_kept_and_an_unnumbered_one_gets_its_passes():
    Path("history.csv").write_text("MD;remark\n1000;mine\n")
    with pytest.warns(RecordWarning, match="history.unread_1.csv"):
        history = History.restored(Path(), [{"MD": md} for md in (1, 2, 3, 2, 3, 4)], None)
    assert "mine" in Path("history.unread_1.csv").read_text()
    assert [row["PASS"] for row in history.rows] == [1, 1, 1, 2, 2, 2]
    assert [row["MD"] for row in history.current] == [1, 2, 3, 4]


def test_mlflow_gets_no_distances_that_are_withheld():
    row = {"MD": 1.0, "PASS": 1.0, "DTB_ABOVE_P50": 2.0, "HEALTH": float(Level.UNRELIABLE)}
    assert metrics(row) == ({"health": 3}, 10)
    assert metrics(row | {"HEALTH": 1.0}) == ({"health": 1, "dtb_above": 2}, 10)


def watched(*steps, after=-np.inf):
    """The arrivals and complaints of a feed, with one more step taken whenever it is idle."""
    steps, heard, polls = list(steps), [], []

    def complain(problem):
        heard.extend([problem] if problem and problem not in heard[-1:] else [])
        polls.append(problem)
        if len(polls) % 2 == 0:
            if steps:
                steps.pop(0)()
            else:
                raise InterruptedError

    with pytest.raises(InterruptedError):
        for each in feeds.Watch(config()).arrivals(after, complain):
            heard.append(each.well)
    return heard


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(feeds, "_POLL_SECONDS", 0)


def test_a_half_written_line_waits_for_its_end_and_a_burst_is_one_arrival():
    text = lines(LOG[5:6])
    write(LOG[:5], text[:-12])
    first, second = watched(lambda: append(text[-12:], LOG[6:9]))
    assert_holds(first, LOG[:5])
    assert_holds(second, LOG[:9])


def test_a_curve_that_comes_late_fills_in_when_the_file_is_replaced():
    write(LOG[:5], LOG[5:7].assign(**{CURVES[5]: np.nan}))
    first, second = watched(lambda: write(LOG[:7]))
    assert np.isnan(first.data).sum() == 2
    assert_holds(second, LOG[:7])


def test_a_file_that_is_gone_broken_or_half_rewritten_is_waited_out():
    write(LOG[:9])
    _, gone, broken, shorter, last = watched(
        Path("log.csv").unlink,
        lambda: Path("log.csv").write_text("\x00\x01 not a log\n" * 9),
        lambda: write(LOG[:5]),
        lambda: append(LOG[5:10]),
    )
    assert "log.csv" in gone and "log.csv" in broken and "shorter than before" in shorter
    assert_holds(last, LOG[:10])


def test_a_sidetrack_is_not_waited_for_and_a_cut_is_believed_while_rows_keep_coming(monkeypatch):
    write(LOG[:30])
    new = drilled(1020.7 + 2 * np.arange(8), kick_off=1020)

    def much_later():
        monkeypatch.setattr(feeds, "_REWRITE_SECONDS", 0)
        append(LOG[5:6])

    _, sidetrack, _, cut = watched(lambda: append(new), lambda: write(LOG[:5]), much_later)
    assert_holds(sidetrack, LOG[:11], new)
    assert_holds(cut, LOG[:6])
