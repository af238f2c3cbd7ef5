#!/usr/bin/env python3
"""Uses the player and the report in a real headless Chromium, which is found on the PATH or in $CHROMIUM.

    pip install playwright
    python3 tests/browser.py target/release/triloop
"""
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

from playwright.sync_api import Page, expect, sync_playwright

PHONE: dict[str, Any] = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True}
# The cupboard at the right is cut off from the hall.
HALL = "MULTIPOLYGON (((0 0, 40 0, 40 10, 0 10, 0 0)), ((41 0, 43 0, 43 2, 41 2, 41 0)))"
ROBOTS = "id,start_x,start_y,goal_x,goal_y\nAlpha,2,5,38,5\nbeta,38,8,30,8\nlost,20,2,42,1\n"
SITE = """
floor: room.wkt
robot_types: {cart: {radius: 0.3}, "<b>tug": {radius: 0.6}}
stations:
  "<script>desk": [10, 4]
  bin-1: {position: [2, 1], groups: bins}
  bin-2: {position: [2, 7], groups: bins}
jobs:
  cart: {robots: 4, kinds: [{name: fetch, stops: [{random: bins}, {station: "<script>desk", dwell: 12}]}]}
  "<b>tug": {robots: 1, per_hour: 0.01, kinds: [{stops: [{random: bins}]}]}
"""


class PageTest(unittest.TestCase):
    page: Page

    def open(self, name: str, **device: Any) -> Page:
        """The player is paused, as for anyone who asks for little motion. No page may fail, or ask for another file."""
        context = browser.new_context(reduced_motion="reduce", **device)
        self.page, faults, url = context.new_page(), [], (folder / name).as_uri()
        self.page.on("pageerror", lambda error: faults.append(str(error)))
        self.page.on("console", lambda message: faults.append(message.text))
        self.page.on("request", lambda request: request.url == url or faults.append(request.url))
        self.addCleanup(context.close)
        self.addCleanup(lambda: self.assertEqual(faults, []))
        self.page.goto(url)
        return self.page

    def value(self, expression: str) -> Any:
        """Once what has happened has been drawn."""
        return self.page.evaluate(f"new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done({expression}))))")

    def box(self, selector: str) -> dict[str, float]:
        return self.value(f"document.querySelector('{selector}').getBoundingClientRect().toJSON()")

    def pixel_of(self, robot: int) -> tuple[float, float]:
        stage = self.box("#stage")
        right, down = self.value(f"[(robots[{robot}].x - view.x) * view.zoom, (robots[{robot}].y - view.y) * view.zoom]")
        return stage["x"] + stage["width"] / 2 + right, stage["y"] + stage["height"] / 2 + down

    def floor_is_in_view(self) -> bool:
        floor, stage = self.box("#floor > path"), self.box("#stage")
        return all(floor[low] >= stage[low] and floor[high] <= stage[high] for low, high in [("left", "right"), ("top", "bottom")])

    def drag(self) -> None:
        self.page.mouse.move(300, 150)
        self.page.mouse.down()
        self.page.mouse.move(400, 200)
        self.page.mouse.up()


class Player(PageTest):
    def test_an_unserved_robot_is_counted_and_explained_and_never_arrives(self) -> None:
        page = self.open("plan.html")
        page.evaluate("seek(Infinity), requestFrame()")
        expect(page.locator("#status")).to_have_text("2 of 3 robots have arrived, 1 unserved")
        expect(page.locator("#key")).to_contain_text("1unserved")
        page.mouse.click(*self.pixel_of(2))
        expect(page.locator("#status")).to_contain_text(re.compile(r"lost is at \(20.0, 2.0\)\nUnserved: .+"))

    def test_fit_a_drag_and_escape_each_end_following(self) -> None:
        page = self.open("plan.html")
        for end in [lambda: page.click("#fit"), self.drag, lambda: page.keyboard.press("Escape")]:
            page.fill("#choice", "Alpha")
            page.check("#follow")
            self.assertFalse(self.floor_is_in_view())
            end()
            expect(page.locator("#follow")).not_to_be_checked()
            self.assertEqual(self.value("view.x === robots[0].x"), self.value("!view.chosen"))
        page.click("#fit")
        self.assertTrue(self.floor_is_in_view())

    def test_space_pauses_after_a_click_and_works_a_control_that_tab_led_to(self) -> None:
        page = self.open("plan.html")
        search = lambda: (page.fill("#choice", "beta"), page.keyboard.press("Enter"))
        for act in [*(lambda it=it: page.click(it) for it in ["#fit", "#in", "#goals", "text=Paths"]), search]:
            act()
            state = "[view.zoom, ...['goals', 'paths'].map((id) => control(id).checked), control('choice').value]"
            before, was_playing = self.value(state), self.value("clock.isPlaying")
            page.evaluate("control('pace').value = '0.25'")
            page.keyboard.press("Space")
            self.assertEqual((self.value(state), self.value("clock.isPlaying")), (before, not was_playing))
        page.focus("#goals")
        page.keyboard.press("Tab")
        page.keyboard.press("Space")
        expect(page.locator("#paths")).not_to_be_checked()

    def test_a_robot_is_found_in_any_letter_case_and_brought_into_view(self) -> None:
        page = self.open("plan.html")
        for _ in range(4):
            page.keyboard.press("+")
        self.assertLess(self.pixel_of(0)[0], 0)
        page.fill("#choice", "ALPHA")
        expect(page.locator("#status")).to_contain_text("Alpha is at (2.0, 5.0), and arrives at 36.0 s")
        self.assertTrue(0 < self.pixel_of(0)[0] < self.box("#stage")["width"])
        page.fill("#choice", "gamma")
        expect(page.locator("#status")).to_have_text("No robot has the id “gamma”")

    def test_time_stands_under_a_held_slider(self) -> None:
        page = self.open("plan.html")
        page.select_option("#pace", "0.25")
        page.click("#play")
        slider = self.box("#time")
        page.mouse.move(slider["x"] + slider["width"] / 2, slider["y"] + slider["height"] / 2)
        page.mouse.down()
        held = self.value("clock.tick")
        self.assertEqual([self.value("clock.tick") for _ in range(3)], [held] * 3)
        page.mouse.up()
        self.assertGreater(self.value("clock.tick"), held)

    def test_on_a_phone_controls_fit_a_finger_and_a_tap_may_slip(self) -> None:
        page = self.open("plan.html", **PHONE)
        self.assertLessEqual(self.box("#scale")["bottom"], self.box("#key")["top"])
        for control in page.locator("#controls :is(button, select, label, #time, #choice):visible").all():
            box = control.bounding_box()
            self.assertTrue(box and min(box["width"], box["height"]) >= 44 and box["x"] + box["width"] <= 390, box)
        touch, (x, y), before = page.context.new_cdp_session(page), self.pixel_of(1), self.value("view.x")
        for slip, moves in [(8, False), (60, True)]:
            for kind, points in [("Start", [{"x": x, "y": y}]), ("Move", [{"x": x - slip, "y": y}]), ("End", [])]:
                touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
            self.assertEqual((self.value("view.chosen?.id"), self.value("view.x") != before), ("beta", moves))


class Report(PageTest):
    def test_it_fits_a_phone_and_keeps_names_as_text(self) -> None:
        page = self.open("report.html", **PHONE)
        self.assertEqual(self.value("document.documentElement.scrollWidth"), 390)
        expect(page.locator(".lead")).to_contain_text('The bottleneck is the station "<script>desk"')
        expect(page.locator("#key")).to_contain_text("<b>tug")
        self.assertEqual(page.locator("script").count(), 2)

    def test_the_page_keeps_its_wheel_and_keys_until_the_player_is_clicked(self) -> None:
        page = self.open("report.html")
        page.keyboard.press("Space")
        page.hover("#stage")
        zoom = self.value("view.zoom")
        page.dispatch_event("#stage", "wheel", {"deltaY": -100})
        self.assertEqual(self.value("[clock.isPlaying, view.zoom]"), [False, zoom])
        page.click("#stage", position={"x": 5, "y": 100})
        page.dispatch_event("#stage", "wheel", {"deltaY": -100})
        page.keyboard.press("Space")
        self.assertEqual(self.value(f"[clock.isPlaying, view.zoom > {zoom}]"), [True, True])

    def test_a_chosen_robot_tells_its_job_and_what_and_whom_it_waits_for(self) -> None:
        page = self.open("report.html")
        self.assertEqual(self.value("robots[4].radius / robots[0].radius"), 2)
        page.evaluate("""() => {
            const isQueueing = ({ doing }) => doing.why.endsWith("desk") && doing.blockers.length > 0;
            while (!robots.some(isQueueing) && clock.tick < setting.ticks) seek(clock.tick + 20), placeRobots();
            choose(robots.find(isQueueing)), requestFrame();
        }""")
        told = r"cart-\d is at .+\nJob: fetch: bin-\d → <script>desk\nWaits in the queue for station <script>desk, behind cart-\d"
        expect(page.locator("#status")).to_contain_text(re.compile(told))
        page.evaluate("choose(undefined), seek(robots.flatMap(brokenFrom)[0]), requestFrame();"
                      "function brokenFrom({ spells }) { return spells.filter((_, k) => k % 2 == 0 && doings[spells[k + 1]].state == 'broken') }")
        expect(page.locator("#status")).to_contain_text("1 broken")


def write_pages(binary: Path) -> None:
    files = {"hall.wkt": HALL, "robots.csv": ROBOTS, "a.site.yaml": SITE, "room.wkt": "POLYGON ((0 0, 12 0, 12 8, 0 8, 0 0))"}
    for name, text in files.items():
        (folder / name).write_text(text)
    for command in [
        "solve hall.wkt --radius 0.3 --robots robots.csv --best-effort --out plan.html",
        "simulate a.site.yaml --fleet 3,5 --duration 120 --warm-up 0 --seeds 1 --breakdowns 1 --repair 5 --out report.html",
    ]:
        flags = ["--effort", "lattice", "--plan-effort", "fast", "--data-dir", "data", "--quiet"]
        subprocess.run([binary, *command.split(), *flags], cwd=folder, check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or sys.exit("install Chromium, or set CHROMIUM")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        write_pages(Path(sys.argv.pop(1)).resolve())
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        unittest.main()
