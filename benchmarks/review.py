"""What a week costs the physician: an hour's viewer, opening the editor, families and edits."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.long_study import write_study
from benchmarks.processes import LATIDO, run_to_end, usage_of

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
FAMILIES = """import sys; from latido import api
from latido.analysis.families.grouping import find_families
with api.open_study(sys.argv[1]) as study: find_families(study)"""
SAVED = "document.getElementById('status').textContent == 'Draft, saved'"
# From the key to the first frame after Python's recount has been taken in.
TIMED_KEY = f"""async keys => {{
    const began = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", {{ ...keys, bubbles: true }}));
    await new Promise(requestAnimationFrame);
    const shown = performance.now();
    while (!({SAVED})) await new Promise(requestAnimationFrame);
    return [shown - began, performance.now() - began];
}}"""


def timed(name: str, command: list[str | Path]) -> float:
    """Print what a command costs, and give its CPU time."""
    usage = run_to_end(command)
    print(f"{name:42}{usage.cpu_s:6.2f} s of CPU, {usage.memory_mb:4.0f} MB at peak", flush=True)
    return usage.cpu_s


def time_edits(page: Page, server_cpu_s: Callable[[], float]) -> None:
    """Print how long each kind of edit takes to show, and then to be saved and recounted."""

    def edit(name: str, key: str, *, control: bool = False) -> None:
        before_s = server_cpu_s()
        shown_ms, saved_ms = page.evaluate(TIMED_KEY, {"key": key, "ctrlKey": control})
        print(
            f"{name:42}{shown_ms / 1000:6.2f} s to show, {saved_ms / 1000:.2f} s to be saved and "
            f"recounted ({server_cpu_s() - before_s:.2f} s of the server's CPU)",
            flush=True,
        )

    page.click("#open-families")
    page.wait_for_selector("#family-cards .card")
    page.click("#open-ecg")
    page.keyboard.press(".")
    edit("one beat relabelled", "p")
    page.keyboard.press("]")
    edit("one episode rejected", "x")
    page.click("#open-families")
    page.get_by_role("button", name="Ventricular beats", exact=True).click()
    page.get_by_role("button", name="Select all").click()
    edit("every family of V beats relabelled", "s")
    edit("that undone", "z", control=True)


def time_editor(data_dir: Path) -> None:
    """Print how long it takes from the command to the first ECG, and then time the edits."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.set_default_timeout(600_000)
        command = [*LATIDO, "review", "--data", str(data_dir), "--no-browser"]
        began_s = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                with page.expect_response("**/chunk/0"):
                    page.goto(server.stdout.readline().split()[-1])
                opened_s, cpu_s = time.perf_counter() - began_s, usage_of(server.pid).cpu_s
                name = "latido review, to the first ECG"
                print(f"{name:42}{opened_s:6.2f} s ({cpu_s:.2f} s of the server's CPU)", flush=True)
                time_edits(page, lambda: usage_of(server.pid).cpu_s)
            finally:
                server.terminate()


def measure(hour: Path, week: Path) -> None:
    """Print each figure."""
    viewer: list[str | Path] = [*LATIDO, "report", "--out", hour / "hour.html", "--data"]
    alone_s = timed("an hour's viewer, from an hour's study", [*viewer, hour])
    among_s = timed("the same, from the long study", [*viewer, week, "--from", "-1h"])
    print(f"{'':42}{among_s / alone_s:6.2f} times")
    timed("families, with opening the study", [sys.executable, "-c", FAMILIES, week])
    time_editor(week)


def main(hours: int) -> None:
    """Store an hour and a week, and measure."""
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        hour, week = Path(folder) / "hour", Path(folder) / "week"
        write_study(hour, 1)
        print(f"{hours} h, {write_study(week, hours):,} beats")
        measure(hour, week)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 7 * 24)
