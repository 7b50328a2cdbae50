"""Where the bit is, from the files alone. Nothing here is inverted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rig import CURVES, LOG, append, arrival, assert_holds, drilled, lines, told, write

from distinv.borehole.drilling.bit import parting
from distinv.borehole.drilling.health import Level

SIDETRACK = drilled(1020.7 + 2 * np.arange(60), kick_off=1020, seed=1)
NO_PATH = ["MD", *CURVES]


def survey(rows):
    return rows[["MD", "INC", "TVD"]].assign(AZI=0)


@pytest.mark.parametrize("start", [1020.7, 1022])
@pytest.mark.parametrize("count", [8, 60])
def test_a_sidetrack_is_followed_and_named(start, count):
    new = drilled(start + 2 * np.arange(count), kick_off=1020, seed=1)
    write(LOG[:50], new)
    found = arrival()
    assert_holds(found.well, LOG[:11], new)
    np.testing.assert_allclose(found.well.tvd[11:], new.TVD, atol=1e-3)
    assert f"sidetrack from {start:g} m. The old hole, to 1098 m" in told(found.concerns)


def test_the_first_rows_of_a_sidetrack_are_never_mixed_into_the_old_hole():
    write(LOG[:50], SIDETRACK[:2])
    found = arrival()
    assert_holds(found.well, LOG[:50])
    assert "gone back to 1020.7 m" in told(found.concerns, Level.CAUTION)


def test_the_old_hole_can_be_entered_again():
    write(LOG[:50], SIDETRACK[:10], LOG[50:53])
    found = arrival()
    assert_holds(found.well, LOG[:53])
    assert "10 rows at 1020.7 to 1038.7 m" in told(found.concerns)


def test_a_sidetrack_takes_its_own_branch_of_the_survey():
    write(LOG[:50][NO_PATH])
    write(survey(LOG[:50:5]), survey(SIDETRACK[2:20:3]), name="survey.csv")
    found = arrival(survey="survey.csv")
    np.testing.assert_allclose(found.well.tvd, LOG.TVD[:50], atol=0.01)
    assert "survey branches at 1024.7 m" in told(found.concerns, Level.CAUTION)
    append(SIDETRACK[:20][NO_PATH])
    well = arrival(survey="survey.csv").well
    assert_holds(well, LOG[:11], SIDETRACK[:20])
    np.testing.assert_allclose(well.tvd[11:], SIDETRACK.TVD[:20], atol=0.03)


def test_a_sidetrack_is_not_laid_along_the_survey_of_the_old_hole():
    write(LOG[:50], SIDETRACK[:20])
    write(survey(LOG[:50:5]), name="survey.csv")
    well = arrival(survey="survey.csv").well
    np.testing.assert_allclose(well.tvd[11:], SIDETRACK.TVD[:20], atol=0.01)
    write(LOG[:50][NO_PATH], SIDETRACK[:20][NO_PATH])
    found = arrival(survey="survey.csv")
    assert found.well.md[-1] == SIDETRACK.MD[19]
    assert "survey shows no branch" in told(found.concerns, Level.CAUTION)


@pytest.mark.parametrize("typed", [1240, 10240, 1036, 1010, 1020, 102.4, 0])
@pytest.mark.parametrize("before", [12, 60])
def test_a_mistyped_depth_is_set_aside(typed, before):
    rows = LOG[:before] if before == 12 else pd.concat([drilled(np.arange(904, 1000, 2)), LOG[:12]])
    row = 80 if typed in (1010, 1020) else 12  # among known depths, only its values give it away
    wrong = LOG[row : row + 1].assign(MD=typed)
    write(rows, wrong)
    assert_holds((found := arrival()).well, rows)
    assert f"{typed:g} m" in told(found.concerns, Level.CAUTION)
    append(LOG[13:15])
    assert_holds((found := arrival()).well, rows, LOG[13:15])
    assert f"Set aside the row at {typed:g} m" in told(found.concerns, Level.CAUTION)
    append(LOG[15:30])
    assert not told((found := arrival()).concerns, Level.CAUTION)
    assert f"{typed:g} m" in told(found.concerns)


@pytest.mark.parametrize("typed", [0, 1240])
def test_so_is_a_mistyped_first_row(typed):
    write(LOG[:1].assign(MD=typed), LOG[1:5])
    assert_holds(arrival().well, LOG[1:5])


def test_a_stretch_of_wrong_depths_is_given_up_when_the_log_returns():
    write(LOG[:12], LOG[12:17].assign(MD=LOG.MD + 216), LOG[17:20])
    found = arrival()
    assert_holds(found.well, LOG[:12], LOG[17:20])
    assert "5 rows at 1240 to 1248 m" in told(found.concerns)


def test_a_real_gap_is_believed_once_rows_go_on_from_it_and_can_be_filled():
    write(LOG[:12], LOG[40:41])
    assert_holds(arrival().well, LOG[:12])
    append(LOG[41:43])
    assert_holds((found := arrival()).well, LOG[:12], LOG[40:43])
    assert not found.concerns
    append(LOG[12:40], LOG[43:45])
    assert_holds((found := arrival()).well, LOG[:45])
    assert not found.concerns


@pytest.mark.parametrize("direction", [1, -1])
def test_depths_logged_again_replace_the_old_values_and_leave_the_bit_where_it_is(direction):
    again = drilled(LOG.MD[10:25], seed=2)
    write(LOG[:10], LOG[10:15].assign(**dict.fromkeys(CURVES, 0.0)), LOG[15:40], again[::direction])
    assert_holds((found := arrival()).well, LOG[:10], again, LOG[25:40])
    assert "figures are for 1078 m" in told(found.concerns, Level.CAUTION)
    append(LOG[40:41])
    assert not arrival().concerns


def test_rows_sent_again_with_a_corrected_path_are_no_sidetrack():
    write(LOG[:20], LOG[:20].assign(TVD=LOG.TVD + 3))
    found = arrival()
    np.testing.assert_allclose(found.well.tvd, LOG.TVD[:20] + 3)
    assert not found.concerns


@pytest.mark.parametrize("rows", [LOG[::-1], LOG.sample(frac=1, random_state=0)])
def test_a_file_that_is_not_in_the_order_of_arrival_is_sorted(rows):
    write(rows)
    assert_holds((found := arrival()).well, LOG)
    assert ("in no order" in told(found.concerns)) != rows.MD.is_monotonic_decreasing
    assert not told(found.concerns, Level.CAUTION)


def test_heave_is_no_mishap_and_hides_none():
    md = 1000 + 0.1 * np.arange(500) + 0.3 * np.sin(np.arange(500))
    write(drilled(md.round(2)), LOG[30:31].assign(MD=1240))
    (concern,) = (found := arrival()).concerns
    assert "row at 1240 m" in concern.text and 1049 < found.well.md[-1] < 1051


def test_half_a_row_is_skipped_and_named():
    write(LOG[:10], lines(LOG[10:11])[:50] + "\n")
    assert "line 12" in told(arrival().concerns, Level.CAUTION)
    append(LOG[11:28])
    assert_holds((found := arrival()).well, LOG[:10], LOG[11:28])
    assert "line 12" in found.broken[0]


def test_a_last_line_without_a_newline_is_used_at_the_end():
    write(LOG[:10], lines(LOG[10:11]).rstrip())
    assert_holds(arrival().well, LOG[:10])
    assert_holds(arrival(has_stopped=True).well, LOG[:11])


def test_rows_without_readings_are_not_passed_over_in_silence():
    write(LOG[:10], LOG[10:13].assign(**dict.fromkeys(CURVES, np.nan)))
    assert "goes on past 1018 m" in told(arrival().concerns, Level.CAUTION)


@pytest.mark.parametrize(
    ("stations", "fault"),
    [
        ("100,20\n200,25", "covers 100 to 200 m"),
        ("3000,90\n3100,95", "covers 3000 to 3100 m"),
        ("1000,25\n1100,30", "degrees from the well"),
        ("1000,89\n1100,93", None),
        ("1030,92\n1100,93", None),
    ],
)
def test_a_plan_is_used_only_if_it_takes_up_where_the_well_is(stations, fault):
    write(LOG[:10])
    Path("plan.csv").write_text(f"MD,INC\n{stations}\n")
    found = arrival(plan="plan.csv")
    if fault:
        assert found.plan is None and fault in told(found.concerns, Level.CAUTION)
    else:
        assert np.interp(1018, *found.plan) == pytest.approx(89.5, abs=0.3)
        assert not told(found.concerns, Level.CAUTION)


def test_only_another_hole_or_a_cut_parts_from_the_old_one():
    def well(*parts):
        write(*parts)
        return arrival().well

    old = well(LOG[:30])
    assert parting(old, well(LOG[:29]), 1) == 1058
    assert parting(old, well(LOG[:11], SIDETRACK), 1) == 1022
    assert parting(old, well(drilled(LOG.MD[:40], kick_off=1020)), 1) == 1022
    for same in (LOG[:40], LOG[:30].assign(TVD=LOG.TVD + 3), drilled(LOG.MD[:30], seed=3)):
        assert parting(old, well(same), 1) is None


def bad_day(rng):
    """The parts of a file, the rows that are right, and what must be said of the others."""
    source, row, parts, clean, said = LOG, 12, [LOG[:12]], LOG[:12], []
    for mishap in rng.choice(["typo", "zeros", "half", "gap", "again", "sidetrack", "cut"], 5):
        here = source[row : row + 1]
        if mishap == "typo":
            typed = round(here.MD.item() * rng.choice([0.1, 10]) + rng.integers(300), 1)
            parts.append(here.assign(MD=typed))
            row, said = row + 1, [*said, f"{typed:g}"]
        elif mishap == "zeros":
            parts.append(pd.concat([0 * here] * 3))
            said.append(" 0")
        elif mishap == "half":
            parts.append(lines(here)[: rng.integers(3, 100)] + "\n")
            row, said = row + 1, [*said, f"line {2 + sum(map(line_count, parts[:-1]))}"]
        elif mishap == "gap":
            row += rng.integers(6, 9)
        elif mishap == "again":
            again = clean[-rng.integers(2, 9) :][:-1].copy()
            again[CURVES] += rng.normal(0, 1e-3, (len(again), len(CURVES))).round(5)
            parts.append(again)
            clean = pd.concat([clean, again]).groupby("MD", as_index=False).last()
        elif mishap == "sidetrack" and source is LOG and clean.MD.iloc[-1] > 1040:
            if clean.MD.between(1030, 1040).sum() > 3:
                source, row, clean = (
                    SIDETRACK,
                    10,
                    pd.concat([clean[clean.MD < 1020.7], SIDETRACK[:10]]),
                )
                parts.append(SIDETRACK[:10])
                said.append("sidetrack from 1020.7 m")
        elif mishap == "cut":
            clean = clean[:-3]
            parts, said, row = [clean], [], int(source.MD.searchsorted(clean.MD.iloc[-1])) + 1
        more = source[row : row + rng.integers(3, 9)]
        parts, clean, row = [*parts, more], pd.concat([clean, more]), row + len(more)
    if rng.random() < 0.5:
        parts[-1] = lines(parts[-1]).rstrip()
    return parts, clean, said


def line_count(part):
    return part.count("\n") if isinstance(part, str) else len(part)


def test_a_mix_of_mishaps_leaves_the_clean_rows_and_names_the_others():
    for seed in range(20, 50):
        parts, clean, said = bad_day(np.random.default_rng(seed))
        write(*parts)
        found = arrival(has_stopped=True)
        assert_holds(found.well, clean)
        words = " ".join([told(found.concerns), *found.broken])
        assert all(phrase in words for phrase in said), (seed, said, words)
        assert said or not words, (seed, words)


@pytest.mark.parametrize("late", [["MD", *CURVES], ["MD", "TVD", "INC", *CURVES, "GR"]])
def test_rows_that_a_trailing_sensor_fills_in_are_no_repeat_and_no_sidetrack(late):
    whole, behind = LOG[:40].assign(GR=60 + np.sin(LOG.MD)), 7
    leading = whole.drop(columns=CURVES).reindex(columns=whole.columns)
    trailing, before = whole[late].reindex(columns=whole.columns), None
    write(whole[:10], leading[10 : 10 + behind])
    for row in range(10, 40 - behind):
        append(leading[row + behind :][:1], trailing[row:][:1])
        found = arrival()
        assert not found.concerns
        assert_holds(found.well[: row + 1], whole[: row + 1])
        np.testing.assert_allclose(found.well.gamma[:, 0], whole.GR[: row + behind + 1])
        assert before is None or parting(before, found.well, 1) is None
        before = found.well
    append(SIDETRACK[:20].assign(GR=99))
    assert_holds(arrival().well, LOG[:11], SIDETRACK[:20])
