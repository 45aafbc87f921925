"""Slider to paint in Chromium, beside the same panels with interact and matplotlib."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

import neurowidgets as nw
from tests.browser import driver

from .long_sessions import DASHBOARDS, sliders
from .measuring import print_table

STEPS = 5
# Presses a key on a slider, and gives the milliseconds until the frame after the last change to
# the figure, and the browser's longest task meanwhile. A new picture counts once it is decoded.
_TIME_A_STEP = """async ([handle, target, key]) => {
  const figure = document.querySelector(target), frame = () => new Promise(requestAnimationFrame);
  let painted = null, longest = 0;
  const tasks = new PerformanceObserver(list => {
    longest = Math.max(longest, ...list.getEntries().map(task => task.duration));
  });
  tasks.observe({type: 'longtask'});
  const watcher = new MutationObserver(async () => {
    const picture = figure.querySelector('img');
    if (!picture && !figure.matches('.js-plotly-plot')) return;
    await picture?.decode().catch(() => {});
    await frame();
    await new Promise(resolve => setTimeout(resolve));
    painted = performance.now();
  });
  watcher.observe(figure, {subtree: true, childList: true, attributes: true, characterData: true});
  const start = performance.now();
  document.querySelector(handle).dispatchEvent(new KeyboardEvent('keydown', {key, bubbles: true}));
  while (performance.now() < (painted ? painted + 700 : start + 10000))
    await new Promise(resolve => setTimeout(resolve, 50));
  watcher.disconnect();
  tasks.disconnect();
  return [painted ? painted - start : NaN, longest];
}"""


def timings(lab: Any, browser: Any, name: str) -> Iterator[list[object]]:
    with driver.offline_page(browser, 1400) as ours, driver.offline_page(browser, 1400) as theirs:
        root = Path(__file__).resolve().parents[1]
        peer = f"import sys; sys.path.append({str(root)!r})\n"
        peer += f"from benchmarks.matplotlib_peer import peer_of\npeer_of(nw.{name}())"
        lab.show(ours, f"nw.{name}()").settle()
        cell = nbformat.v4.new_code_cell(f"import neurowidgets as nw\n{peer}")
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        nbformat.write(
            nbformat.v4.new_notebook(cells=[cell], metadata=kernel), lab.folder / f"{name}.ipynb"
        )
        lab.open(theirs, f"{name}.ipynb")
        theirs.wait_for_selector(".peer img")
        for trait, widget in sliders(getattr(nw, name)(), live=True).items():
            room = widget.value + (STEPS + 1) * widget.step <= widget.max
            handle, key = f".nw-{trait} .noUi-handle", "ArrowRight" if room else "ArrowLeft"
            sides = ((ours, ".js-plotly-plot"), (theirs, ".peer .widget-output"))
            steps = [
                [page.evaluate(_TIME_A_STEP, [handle, target, key]) for page, target in sides]
                for _ in range(STEPS)
            ]
            # A step that changes nothing, such as to a smoothing far below a voxel, gives NaN.
            (mine, task), (peers, _) = np.nanmedian(steps, axis=0)
            yield [name, trait, f"{mine:.0f}", f"{task:.0f}", f"{peers:.0f}", peers / mine]
        lab.stop_kernels(ours)


def main(names: list[str] = DASHBOARDS) -> None:
    with (
        tempfile.TemporaryDirectory() as home,
        driver.jupyter_lab(Path(home)) as lab,
        driver.chromium() as browser,
    ):
        rows = (row for name in names for row in timings(lab, browser, name))
        times = ["Ours (ms)", "Of that, the browser's longest task", "Peer (ms)", "Peer ÷ ours"]
        print_table(["Dashboard", "Slider", *times], rows)
