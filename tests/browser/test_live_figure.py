from playwright.sync_api import expect

from tests.browser.driver import Board

# plotly's script, the only one this large, does not finish loading until the test says so.
HOLD_BACK = """
const address = URL.createObjectURL, hold = "window.loads++; await window.released;";
window.loads = 0;
window.released = new Promise(resolve => window.release = resolve);
URL.createObjectURL = blob =>
  address(blob.size > 1e6 ? new Blob([hold, blob], { type: blob.type }) : blob);
"""


def test_a_figure_that_loads_slowly_misses_no_change(lab, page):
    page.add_init_script(HOLD_BACK)
    page.set_viewport_size({"width": 1280, "height": 2600})
    lab.run(page, "display(nw.RankingViewer(), nw.RankingViewer())")
    first = page.locator(".nw-dashboard").first
    before = first.locator(".nw-finding:not(.nw-busy)").inner_text()
    first.get_by_role("button", name="The paper's setting").click()
    expect(first.locator(".nw-finding:not(.nw-busy)")).not_to_have_text(before)
    # anywidget gives up on a script after two seconds.
    page.wait_for_timeout(2500)
    page.evaluate("release()")

    early, late = Board(page, 0), Board(page, 1)
    early.settle()
    assert early.drawn() != late.drawn()
    with late.redraws():
        late.press("The paper's setting")
    assert early.drawn() == late.drawn()
    assert page.evaluate("loads") == 1


def test_a_dashboard_shown_again_looks_like_the_one_that_was_changed(lab, page):
    page.set_viewport_size({"width": 1280, "height": 2600})
    first = lab.show(page, "board = nw.RankingViewer()\nboard")
    first.settle()
    # This shortens the list, which moves text into cells that were blank.
    with first.redraws():
        first.press("The paper's setting")
    page.evaluate(
        """async () => {
          const notebook = jupyterapp.shell.currentWidget.content;
          notebook.model.sharedModel.insertCell(1, { cell_type: 'code', source: 'board' });
          notebook.activeCellIndex = 1;
          await jupyterapp.commands.execute('notebook:run-cell');
        }"""
    )
    second = Board(page, 1)
    second.settle()
    assert "var. %" in first.drawn()
    assert second.drawn() == first.drawn()
