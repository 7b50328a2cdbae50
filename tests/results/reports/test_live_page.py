"""The live page in a real browser. One short section is inverted, and repeated for a long one."""

import threading
import urllib.error
import urllib.request
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import browser_page
from rig import CURVES, LOG

from distinv import Follower, Steering, TypeLog
from distinv.borehole.drilling.health import MIRRORED, Concern, Health, Level
from distinv.results.reports.section import wording
from distinv.results.reports.section.live import LivePage
from distinv.results.reports.section.view import SectionView

AXES = "[...tracks.layout.xaxis.range, ...tracks.layout.yaxis.range]"
TOP = "<b>Sand</b> & shale"


@pytest.fixture(scope="module")
def well():
    """Gives the view and the forecast of so many positions. The well sinks by 0.1 m at each."""
    follower = Follower(searches=2, rounds=1, samples=40)
    short, ahead = follower.update(LOG[:3]), follower.ahead

    def of(count, below=(2.0, 3.0), rh_factor=1.0):
        rows = np.arange(count)
        section = short.isel(md=rows % 3).assign_coords(md=1000.0 + 2 * rows)
        section["tvd"] = ("md", 900 + 0.1 * rows)
        section["log10_rh"] = section.log10_rh + np.log10(rh_factor)
        levels = xr.DataArray(np.linspace(*below, 19), dims="quantile")
        section["dtb_below"] = levels + 0 * section.dtb_below
        section["dtb_above"] = 0 * section.dtb_above + xr.DataArray(1 + rows / 10, dims="md")
        section["dod_up"] = section["dod_down"] = ("md", np.full(count, 10.0))
        section["unfit"] = section["untrusted"] = ("md", rows == 5)
        path = ahead.assign_coords(md=ahead.md + 2 * (count - 3))
        path["tvd"] = ("md", np.full(path.sizes["md"], 900 + 0.1 * count))
        return SectionView(section, dict.fromkeys(CURVES, "")), path

    return of


@pytest.fixture(scope="module")
def browser():
    with browser_page("about:blank") as page:
        yield page.context.browser


@pytest.fixture
def live():
    with LivePage("well", 0, (0.5, 300)) as served:
        yield served


@pytest.fixture
def show(live, well):
    def shown(page, count, *concerns, **changes):
        live.show(*well(count, **changes), Health.of(*concerns), 0)
        page.wait_for_function(f"md.textContent == '{998 + 2 * count:.1f} m'")

    return shown


@pytest.fixture
def opened(browser, live):
    errors = []
    with closing(browser.new_context(has_touch=True)) as context:

        def page_of(width=1300, height=1100):
            page = context.new_page()
            page.set_viewport_size({"width": width, "height": height})
            page.set_default_timeout(120_000)
            page.on("pageerror", lambda error: errors.append(error))
            page.goto(f"{live.address}?from=a-bookmark")
            return page

        yield page_of
    assert not errors


def spot(page, md):
    """Where a depth is on the screen, halfway down the section."""
    area = page.locator("#tracks .nsewdrag").first
    area.scroll_into_view_if_needed()
    box, (left, right, *_) = area.bounding_box(), page.evaluate(AXES)
    return box["x"] + (md - left) / (right - left) * box["width"], box["y"] + box["height"] / 2


def until_text(page, name, words):
    page.locator(name).filter(has_text=words).wait_for()


def test_a_zoom_outlasts_updates_and_a_double_click_shows_the_current_well(opened, show):
    show(page := opened(), 20)
    scale = page.locator("#tracks .cbaxis").text_content()
    assert scale == "131030100300"
    x, y = spot(page, 1010)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 200, y + 80, steps=4)
    page.mouse.up()
    page.wait_for_function("tracks.layout.images[0].sizex < 30")
    zoomed = page.evaluate(AXES)
    show(page, 400, rh_factor=10)  # so long that its start is sent only on request
    assert page.evaluate(AXES) == zoomed
    assert page.evaluate("tracks.data[0].x[0]") <= zoomed[0]
    assert page.locator("#tracks .cbaxis").text_content() == scale
    page.mouse.dblclick(x, y)
    page.wait_for_function("tracks.layout.xaxis.range[1] > 1798 + 29")
    left, _, bottom, top = page.evaluate(AXES)
    assert 1000 < left < 1798 and top < 939.9 < bottom


def test_pointing_gives_the_distances_and_a_profile_in_line_with_the_section(opened, show):
    show(page := opened(), 20)
    page.mouse.move(*spot(page, 1020))
    until_text(page, "#pointed", "At 1020.0 m: boundary above 2.0 m")
    assert "boundary below 2.5 m (90%: 2.0 m to 3.0 m)" in page.inner_text("#pointed")

    def heights(plot):
        ticks = page.locator(f"{plot} .ytick text").all()
        return {tick.text_content(): tick.bounding_box()["y"] for tick in ticks}

    assert len(heights("#profile")) > 2
    assert heights("#profile") == pytest.approx(heights("#tracks"), abs=1)
    page.mouse.move(*spot(page, 1010))
    until_text(page, "#pointed", "At 1010.0 m: the section cannot be trusted here")


@pytest.mark.parametrize("width", [820, 390])
def test_a_tablet_and_a_phone_have_room_and_take_a_tap(opened, show, width):
    show(page := opened(width, 1100), 20)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator("#tracks .nsewdrag").first.bounding_box()["width"] > width / 2
    size = "name => parseFloat(getComputedStyle(document.querySelector(name)).fontSize)"
    assert page.evaluate(size, "#exits td") > page.evaluate(size, "#below-range") >= 16
    page.touchscreen.tap(*spot(page, 1020))
    until_text(page, "#profile .gtitle", "At 1020.0 m")
    show(page, 21)
    assert page.text_content("#profile .gtitle") == "At 1020.0 m"


def test_the_page_never_looks_safer_than_the_well_is(opened, show, live, well):
    show(page := opened(), 20, Concern(Level.GOOD, MIRRORED), below=(0.09, 25))
    until_text(page, "#notes", "Above and below look alike")
    assert "may be as near as 0.09 m" in page.inner_text("#below-range")
    assert "as near as 0.09 m" in wording.update_line(*well(20, (0.09, 25)), Health(), 0)
    assert page.get_attribute("body", "class") == ""

    live.health = Health.of(Concern(Level.CAUTION, "<b>ATT_2M</b> is dead."))
    until_text(page, ".caution #status", "CAUTION. <b>ATT_2M</b> is dead.")
    show(page, 21, Concern(Level.UNRELIABLE, "Nothing fits."))
    until_text(page, ".unreliable #status", "UNRELIABLE. Nothing fits.")
    assert page.inner_text("#above") == page.inner_text("#below") == "withheld"
    assert "%" not in page.inner_text("#figures") + page.inner_text("#pointed")

    Path("report.html").write_text("<h1>The report</h1>")
    ending = threading.Thread(target=live.finish, args=[Path("report.html").absolute()])
    ending.start()
    page.locator("#report[href]").wait_for()
    ending.join()
    live.__exit__()
    assert page.inner_text("#status").startswith("Finished. UNRELIABLE.")
    with page.expect_popup() as report:
        page.click("#report")
    assert report.value.inner_text("h1") == "The report"


def test_a_page_says_when_distinv_is_gone_and_no_other_site_may_read_it(opened, show, live):
    show(page := opened(), 20)
    foreign = urllib.request.Request(f"{live.address}update", headers={"Host": "elsewhere.test"})
    with pytest.raises(urllib.error.HTTPError):
        urllib.request.urlopen(foreign)
    live.__exit__()
    until_text(page, ".stale #status", "NOT CURRENT. distinv does not answer.")


@pytest.fixture(scope="module")
def steered():
    """A well that sinks through its own type log, with a rival and distances that are put in."""
    depth, md = np.arange(880, 920, 0.2), 970.0 + 2 * np.arange(30)
    gamma = 80 + 30 * np.sin(1.5 * depth) + 30 * np.sin(0.55 * depth)
    type_log = TypeLog(depth, None, gamma, {TOP: 899, "B": 903})
    follower = Follower(
        "propagation",
        type_log=type_log,
        steering=Steering((TOP, "B"), behind_bit={"gamma": 5}),
        samples=40,
    )
    tvd = 900 + 0.1 * (md - 1028)
    rows = {"MD": md, "TVD": tvd, "INC": 84.3, "GR": np.interp(tvd, depth, gamma)}
    section, ahead = follower.update(rows), follower.ahead
    section["rival_depth"] = (("md", "rival"), tvd[:, None] + [0, 6, np.nan])
    section["rival_probability"] = (("md", "rival"), np.tile([0.7, 0.3, 0], (30, 1)))
    section["type_match"], section["contradicted"] = ("md", 0 * md + 1), ("md", md < 974)
    ahead["bit_to_target"] = ahead.side.copy(data=[-0.4, 4.4]) + 2 * (ahead["quantile"] - 0.5)
    return SectionView(section, {}, target=(899, 903)), ahead


def test_the_target_the_advice_and_the_panel_are_shown_unless_they_are_doubted(
    opened, live, steered
):
    (view, ahead), page = steered, opened(390, 800)
    live.show(view, ahead, Health(), 0)
    until_text(page, "#top", "0.4 m below")
    assert page.inner_text("#top-range") == "90%: 1.3 m below to 0.5 m above"
    assert page.inner_text("#base-range") == "90%: 3.5 to 5.3 m below"
    assert (page.inner_text("#bit"), page.get_attribute("#top", "class")) == ("1033.0 m", "outside")
    names = ("#top", "#advice", "#choices", "#tracks", "#correlation", "#below")
    heights = [page.locator(name).bounding_box()["y"] for name in names]
    assert heights == sorted(heights) and heights[2] < 800
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    best = ahead.sel(choice=ahead.advised_inclination)
    order, *shares = page.locator("#choices .now td").all_inner_texts()
    assert order == page.inner_text("#order") and order.endswith(f" {float(best.choice):.1f}°")
    expected = np.r_[best.in_target, best.in_target_worst, best.target_exit]
    assert [float(share[:-1]) / 100 for share in shares] == pytest.approx(expected, abs=0.0051)
    assert "Hold 84.3°" in page.inner_text("#choices")
    assert "Rival correlations, with 30%, put" in page.inner_text("#advice.doubtful")
    drawn = "tracks.data.find(trace => trace.name == 'advised' && trace.showlegend).y.at(-1)"
    assert page.evaluate(drawn) == pytest.approx(float(best.choice_tvd[-1]), abs=0.01)

    assert page.locator("#rivals label").all_inner_texts() == [" likeliest: 70%", " rival 1: 30%"]
    for plot in ("#tracks", "#correlation"):
        assert TOP in page.locator(f"{plot} .annotation-text").all_text_contents()
    dots = "correlation.data.find(trace => trace.meta == 'gamma')"
    gamma = view.section.gamma / view.section.gamma_gain
    assert page.evaluate(f"{dots}.x") == pytest.approx(gamma.values, abs=0.01)
    assert page.evaluate(f"{dots}.y") == pytest.approx(view.section.tvd.values, abs=0.01)
    page.click("text=rival 1")
    page.wait_for_function(f"{dots}.y.at(-1) == 906")
    live.show(view, ahead.assign(bit_md=1034), Health(), 0)
    until_text(page, "#bit", "1034.0 m")
    assert page.evaluate(f"{dots}.y.at(-1)") == 906 and page.is_checked("#rivals [value='1']")

    unmatched = replace(view, section=view.section.assign(type_match=0.2 * view.section.type_match))
    for shown, health, reason in (
        (view, Health.of(Concern(Level.UNRELIABLE, "Nothing fits.")), "unreliable"),
        (unmatched, Health(), "does not describe"),
    ):
        live.show(shown, ahead, health, 0)
        until_text(page, "#advice.withheld", reason)
        assert "%" not in page.inner_text("#steering") and page.inner_text("#top") == "withheld"
        assert not page.evaluate("tracks.data.some(trace => trace.name == 'advised')")
        assert "°" not in wording.update_line(shown, ahead, health, 0)
