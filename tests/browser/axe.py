"""axe-core, from js/node_modules, on a part of a page."""

from pathlib import Path

_SCRIPT = Path(__file__).parents[2] / "js" / "node_modules" / "axe-core" / "axe.min.js"
_RUN = """async (selector) => (await axe.run(selector, { resultTypes: ["violations"] })).violations
  .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`))"""


def faults(page, selector):
    """Every rule that fails within the elements that match, however mild."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(f"() => {{ {_SCRIPT.read_text('utf-8')} }}")
    return page.evaluate(_RUN, selector)
