"""Drive real JupyterLab in the system's Chromium. Tests and screenshots both use this.

python tests/browser/driver.py "nw.RankingViewer()" picture.png [BUTTON ...]
python tests/browser/driver.py 04-ranking.ipynb picture.png
"""

import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def offline_page(browser, height=1100):
    """A 1280-pixel window. It fails the test if a page asks for anything beyond this machine."""
    context = browser.new_context(viewport={"width": 1280, "height": height})
    context.set_default_timeout(PATIENCE)
    refused = []

    def is_remote(url):
        return urlsplit(url).scheme.startswith("http") and urlsplit(url).hostname != "127.0.0.1"

    context.route(is_remote, lambda route: (refused.append(route.request.url), route.abort()))
    try:
        yield context.new_page()
    finally:
        context.close()
    assert not refused, refused


def environment_in(home):
    """Keeps Jupyter's settings in ``home``, and the checkout off Python's path."""
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    return os.environ | {name: str(home / name.lower()) for name in names} | {"PYTHONPATH": ""}


@contextmanager
def server(command, home, **variables):
    """Run a command that prints its address, with Jupyter's settings kept in ``home``."""
    environment = environment_in(home) | variables
    log = home / "server.log"
    with log.open("w") as file:
        process = subprocess.Popen(
            command, cwd=home, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file
        )
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not (found := re.search(r"(http://127\.0\.0\.1:[1-9]\S+)\s", log.read_text())):
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield found[1]
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            # Jupyter can hang if it is stopped while a kernel is starting.
            process.kill()
            process.wait()


class Lab:
    """A running ``neurowidgets lab``."""

    def __init__(self, address, folder):
        self.address, self.folder = address, folder
        self.root, self.query = address.partition("/lab")[0], urlsplit(address).query

    def open(self, page, name):
        """Open a notebook in a workspace of its own, run all its cells, and return the outputs."""
        page.goto(f"{self.root}/lab/workspaces/{secrets.token_hex(4)}/tree/{name}?{self.query}")
        self.wait_for_kernel(page)
        page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells') }")
        outputs = page.evaluate(
            "jupyterapp.shell.currentWidget.model.toJSON().cells.flatMap(c => c.outputs ?? [])"
        )
        errors = [output["traceback"] for output in outputs if output["output_type"] == "error"]
        assert not errors, errors
        return outputs

    @staticmethod
    def wait_for_kernel(page):
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
        )

    def show(self, page, code):
        """Run code whose last line is a dashboard, and wait until that is drawn."""
        self.run(page, code)
        return Board(page)

    def run(self, page, code):
        """Run code in a new notebook."""
        name = f"{secrets.token_hex(4)}.ipynb"
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        cells = [nbformat.v4.new_code_cell(f"import neurowidgets as nw\n{code}")]
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, self.folder / name)
        self.open(page, name)

    def stop_kernels(self, page):
        for session in page.request.get(f"{self.root}/api/sessions?{self.query}").json():
            page.request.delete(f"{self.root}/api/sessions/{session['id']}?{self.query}")


@contextmanager
def jupyter_lab(home, program=(sys.executable, "-m", "neurowidgets")):
    # Otherwise an offer of Jupyter's news covers a corner of the page.
    settings = home / "jupyter_config_dir/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    options = ["--no-browser", "--LabApp.expose_app_in_browser=True", "--port=18888"]
    with server([*program, "lab", *options], home) as address:
        yield Lab(address, home / "neurowidgets-lessons")


class Board:
    """A dashboard in a page, used as a person would use it."""

    def __init__(self, page, index=0, within=None):
        self.page = page
        self.root = (within or page).locator(".nw-dashboard").nth(index)
        self.plot = self.root.locator(".js-plotly-plot")
        self.finding = self.root.locator(".nw-finding:not(.nw-busy)")
        expect(self.plot.locator(".annotation").first).to_be_attached()

    def drawn(self):
        """Every picture, line and word of the figure, as the browser has drawn them."""
        return self.plot.evaluate(
            """plot => [...plot.querySelectorAll('image, .trace path, text')]
                 .map(e => e.getAttribute('href') ?? e.getAttribute('xlink:href')
                           ?? e.getAttribute('d') ?? e.textContent).join('\\n')"""
        )

    @contextmanager
    def redraws(self):
        """What is done inside must change the figure."""
        before = self.drawn()
        yield
        deadline = time.monotonic() + PATIENCE / 1000
        while self.drawn() == before:
            assert time.monotonic() < deadline, f"the figure is unchanged: {self.root.inner_text()}"
            self.page.wait_for_timeout(100)
        self.settle()

    def settle(self):
        """Wait until the kernel is done and the figure has stopped changing."""
        before = None
        while before != (before := self.drawn()):
            self.page.wait_for_timeout(400)
            expect(self.finding).to_be_attached()

    def press(self, label):
        self.root.get_by_role("button", name=label, exact=True).click()

    def choose(self, trait, label):
        self.root.locator(f".nw-{trait} select").select_option(label=label)

    def drag(self, trait, fraction):
        """Drag a slider's handle to a fraction of its length."""
        slider = self.root.locator(f".nw-{trait}")
        slider.locator(".noUi-handle").hover()
        track = slider.locator(".noUi-base").bounding_box()
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + fraction * track["width"], track["y"], steps=5)
        self.page.mouse.up()

    def click(self, target, across=0.5, down=0.5):
        """Click on a part of the figure, at fractions of its width and height."""
        target.scroll_into_view_if_needed()
        box = target.bounding_box()
        x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
        self.page.mouse.move(x, y, steps=2)
        # plotly clicks on what it last hovered over, and looks for that at intervals.
        self.page.wait_for_timeout(300)
        self.page.mouse.click(x, y)

    def layout_faults(self):
        """Words that are cut off, or that lie on other words."""
        return self.root.evaluate(
            """root => {
              const faults = [...root.querySelectorAll('.widget-label, button')]
                .filter(e => e.scrollWidth > e.clientWidth + 1).map(e => 'cut: ' + e.textContent);
              const frame = root.querySelector('.js-plotly-plot').getBoundingClientRect();
              const words = [...root.querySelectorAll('.js-plotly-plot text')]
                .filter(e => e.textContent.trim() && !e.closest('.hoverlayer'))
                .map(e => [e.textContent, e.getBoundingClientRect()]).filter(([, r]) => r.width);
              words.forEach(([text, a], index) => {
                if (a.left < frame.left - 1 || a.right > frame.right + 1
                    || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
                  faults.push('cut: ' + text);
                for (const [other, b] of words.slice(0, index))
                  if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
                      && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4)
                    faults.push(`overlap: ${text} / ${other}`);
              });
              return faults;
            }"""
        )

    def screenshot(self, path):
        self.page.mouse.move(0, 0)
        self.settle()
        self.root.screenshot(path=path)


def photograph_lesson(lab, page, master, picture):
    """Run a lesson with its solutions, and photograph it from top to bottom."""
    shutil.copy(Path(__file__).parents[2] / "notebooks" / master, lab.folder / master)
    lab.open(page, master)
    scroller = page.locator(".jp-NotebookPanel .jp-WindowedPanel-outer")
    for number in count():
        top = number * (page.viewport_size["height"] - 250)
        scroller.evaluate("(element, top) => element.scrollTo(0, top)", top)
        page.wait_for_timeout(2000)
        scroller.screenshot(path=(path := picture.with_stem(f"{picture.stem}-{number}")))
        print(path)
        if scroller.evaluate("e => e.scrollTop + e.clientHeight >= e.scrollHeight - 600"):
            return


def main(code, picture, *buttons):
    """Photograph a lesson; or a dashboard as it opens, and again after each of ``buttons``."""
    picture = Path(picture)
    with (
        tempfile.TemporaryDirectory() as home,
        jupyter_lab(Path(home)) as lab,
        chromium() as browser,
        offline_page(browser, height=1900) as page,
    ):
        if code.endswith(".ipynb"):
            photograph_lesson(lab, page, code, picture)
            return
        board = lab.show(page, code)
        board.screenshot(picture)
        print(picture, board.finding.inner_text(), board.layout_faults())
        for number, label in enumerate(buttons, 1):
            with board.redraws():
                board.press(label)
            board.screenshot(path := picture.with_stem(f"{picture.stem}-{number}"))
            print(path, board.finding.inner_text(), board.layout_faults())


if __name__ == "__main__":
    main(*sys.argv[1:])
