"""The report's pages in headless Chromium. Any error or network request fails a test."""

import shutil
import time

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import flexride
from tests.report_support import HOSTILE, morning, write_sweep
from tests.support import SAMPLES

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.integration,
    pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH"),
]

NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
# Where the pixels of a colour are, as shares of the canvas.
PIXELS = """(canvas, colour) => {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  const found = [];
  for (let at = 0; at < width * height; at++) {
    if (colour.every((value, part) => data[4 * at + part] === value)) {
      found.push([(at % width) / width, Math.floor(at / width) / height]);
    }
  }
  return found;
}"""
# The milliseconds that each of 60 frames takes, while the plan plays.
FRAME_TIMES = """async () => {
  const stamps = [];
  document.getElementById("play").click();
  while (stamps.length <= 60) stamps.push(await new Promise(requestAnimationFrame));
  document.getElementById("play").click();
  return stamps.slice(1).map((stamp, at) => stamp - stamps[at]);
}"""
# The most calls that paint on a canvas in one of 60 frames, while the plan plays.
PAINTS_PER_FRAME = """async () => {
  const counts = [0], pen = CanvasRenderingContext2D.prototype;
  for (const name of ["stroke", "fill", "fillRect", "fillText", "drawImage"]) {
    const paint = pen[name];
    pen[name] = function (...given) {
      counts[0]++;
      return paint.apply(this, given);
    };
  }
  document.getElementById("play").click();
  while (counts.length <= 60) {
    await new Promise(requestAnimationFrame);
    counts.unshift(0);
  }
  document.getElementById("play").click();
  return Math.max(...counts);
}"""
CARRYING, LATE = [0x25, 0x63, 0xEB, 255], [0xDC, 0x26, 0x26, 255]


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def show(browser, tmp_path):
    """Opens the report of what it is given."""
    page, faults = browser.new_page(offline=True, viewport={"width": 1400, "height": 900}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type != "error" or faults.append(message))
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request))

    def opened(*sources, **settings):
        page.goto(flexride.report(*sources, out=tmp_path / "report.html", **settings).as_uri())
        page.evaluate(NEXT_FRAME)
        return page

    yield opened
    page.close()
    assert faults == []


def pixels(page, canvas, colour):
    page.evaluate(NEXT_FRAME)
    return np.array(page.locator(canvas).evaluate(PIXELS, colour))


def cells(page, rows):
    return [row.locator("td").all_text_contents() for row in page.locator(rows).all()]


def test_the_slider_moves_the_bus_along_the_street(show, tmp_path):
    plan, settings = morning(tmp_path)
    page, places = show(plan, **settings), {}
    for minute in (484, 486, 488, 490, 494):
        page.locator("#slider").fill(str(minute))
        places[minute] = pixels(page, "#map", CARRYING).mean(axis=0)
    expect(page.locator("#now")).to_have_text("08:14:00")
    b, c, d = places[484], places[490], places[494]
    assert b[0] < c[0] < d[0]
    assert c[1] < b[1]  # North is up.
    assert places[486] == pytest.approx(b, abs=0.005)
    assert places[488] == pytest.approx((b + c) / 2, abs=0.005)


def test_a_vehicle_drives_round_a_bend_and_counts_follow_the_time(show, tmp_path):
    plan, settings = morning(tmp_path)
    page = show(plan, **settings)
    page.locator("#slider").fill("490")
    bend = pixels(page, "#map", CARRYING).mean(axis=0)
    counts = page.locator("#carrying, #empty, #waiting, #refused")
    for minute, expected in {"482": "0110", "487": "1011", "506": "0101"}.items():
        page.locator("#slider").fill(minute)
        expect(counts).to_have_text(list(expected))
    assert pixels(page, "#map", [0xD9, 0x77, 0x06, 255]).mean(axis=0) == pytest.approx(
        bend, abs=0.01
    )


def test_the_timeline_draws_loads_and_lateness_to_scale(show, tmp_path):
    plan, settings = morning(tmp_path)
    page = show(plan, **settings)
    load, late = (pixels(page, "#timeline", colour)[:, 0] for colour in (CARRYING, LATE))
    minute = np.ptp(load) / 14  # Riders are on board from 08:04 to 08:18.
    assert (late[[late.argmin(), late.argmax()]] - load.min()) / minute == pytest.approx(
        [5, 6], abs=0.2
    )
    heights = [
        np.sum(load == load[np.abs(load - load.min() - at * minute).argmin()]) for at in (3, 8, 12)
    ]
    assert np.array(heights) / heights[2] == pytest.approx([2, 3, 1], abs=0.3)


def test_the_keyboard_is_enough(show, tmp_path):
    plan, settings = morning(tmp_path)
    page = show(plan, **settings)
    for key in ("Tab", "Tab", "Home", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#now")).to_have_text("08:01:00")
    for key in ("/", "b", "Tab", "Tab", "Tab", "Tab", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#now")).to_have_text("08:04:00")
    expect(page.locator("tr.current")).to_contain_text("08:04:00")
    late = ["08:10:00", "pickup, late", "b", "+1", "3", "08:05 – 08:09", "5.0", "C"]
    assert cells(page, "#vehicle tbody tr")[2] == late
    page.keyboard.press("Escape")
    expect(page.locator("#vehicle")).to_be_hidden()
    page.locator("#speed").select_option("30")
    page.keyboard.press("Space")
    expect(page.locator("#now")).to_have_text("08:34:00")
    expect(page.locator("#play")).to_have_text("Play")


@pytest.mark.parametrize("names", [HOSTILE[:3], HOSTILE[3:]])
def test_ids_stay_text(show, tmp_path, names):
    plan, settings = morning(tmp_path, *names)
    plan.routes[0].vehicle, plan.unserved[0].reason, plan.metrics = (
        names[1],
        names[0],
        {names[0]: 1},
    )
    page = show(plan, **settings)
    page.locator("#find").fill(names[0])
    expect(page.locator("#vehicle h2")).to_have_text(f"Vehicle {names[1]}")
    assert [row[2] for row in cells(page, "#vehicle tbody tr")[1:3]] == names[:2]
    assert cells(page, "#unserved tbody tr") == [
        [names[2], "08:00:00", "3", "08:06 – 08:07", "E", "A", names[0]]
    ]
    assert names[0] in page.locator("#indicators dt").all_text_contents()
    assert (page.locator("img").count(), page.title()) == (0, "plan · flexride")


@pytest.mark.parametrize("path", sorted(SAMPLES.rglob("*plan*.json")), ids=lambda path: path.stem)
def test_every_stored_plan_opens(show, path):
    page, plan = show(path), flexride.read_plan(path)
    page.locator("#rows").press("End")
    expect(page.locator("#vehicle tbody tr")).to_have_count(len(plan.routes[-1].stops))
    expect(page.locator("#unserved tbody tr")).to_have_count(len(plan.unserved))
    expect(page.locator(".note")).to_have_count(0 if hasattr(plan, "scene") else 1)


def test_a_plan_that_serves_nobody_opens(show):
    unserved = [{"request": str(number), "time": 480} for number in range(250)]
    page = show(flexride.Plan(problem="darp", objective=0, routes=[], unserved=unserved))
    expect(page.locator(".reasons")).to_have_text("250no reason given")
    page.get_by_role("button", name="Show all 250").click()
    expect(page.locator("#unserved tbody tr")).to_have_count(250)


def test_two_thousand_vehicles_add_no_elements_and_the_last_can_be_reached(show):
    rng = np.random.default_rng(0)

    def stops(vehicle):
        places = rng.normal((40.75, -73.98), 0.02, (40, 2)).round(3)
        for at, (lat, lon) in enumerate(places):
            kind, request = ("pickup", "dropoff")[at % 2], f"{vehicle}-{at // 2}"
            yield {"kind": kind, "request": request, "node": f"{lat},{lon}", "time": 420 + 3 * at}

    routes = [{"vehicle": f"cab {n}", "stops": list(stops(n))} for n in range(2000)]
    page = show(flexride.Plan(problem="dispatch", objective=1, routes=routes, unserved=[]))
    started = time.perf_counter()  # The manual quotes these timings; nothing is asserted of them.
    page.reload()
    page.evaluate(NEXT_FRAME)
    opening, frames = time.perf_counter() - started, page.evaluate(FRAME_TIMES)
    print(f"opens in {opening:.1f} s, and plays at {np.mean(frames):.0f} ms a frame")
    # A frame paints each vehicle once, and none of the 80,000 stops that are out of sight.
    assert 2000 <= page.evaluate(PAINTS_PER_FRAME) < 4000
    page.locator("#slider").fill("421")
    expect(page.locator("#carrying")).to_have_text("2,000")
    assert page.locator("*").count() < 500
    page.locator("#rows").evaluate("(rows) => rows.scrollTo(0, rows.scrollHeight)")
    page.locator("#rows").click(
        position={"x": 20, "y": page.locator("#rows").bounding_box()["height"] - 20}
    )
    expect(page.locator("#vehicle h2")).to_have_text("Vehicle cab 1999")
    page.locator("#find").fill("1234-5")
    expect(page.locator("#found")).to_have_text("Request 1234-5 is in vehicle cab 1234")
    expect(page.locator("#now")).to_have_text("07:30:00")


def test_runs_show_a_curve_for_each_group_and_the_comparison(show, tmp_path):
    page = show(write_sweep(tmp_path / "sweep"))
    assert cells(page, "tr.best") == [["vdn.hidden=8", "vdn", "2", "35.0 ± 5.0", "2.00"]]
    expect(page.locator(".note")).to_contain_text("Unfinished: 1 run")
    expect(page.locator(".charts polyline")).to_have_count(2)
    page.get_by_label("vdn.hidden=16").uncheck()
    expect(page.locator(".charts polyline")).to_have_count(1)
    page.locator(".charts svg").hover()
    expect(page.locator("#tip")).to_have_text("vdn.hidden=8, step 10: -65 (-70 to -60, 2 seeds)")
