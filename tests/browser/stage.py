"""A page in a real host, on whose kernel tests show one widget after another."""

from contextlib import ExitStack, closing, contextmanager

from . import hosts
from .chromium import new_page
from .kernel import STAGE, Kernel
from .view import View

_RUN_ALL = """async () => {
  const panel = window.jupyterapp.shell.currentWidget;
  await panel.sessionContext.ready;
  await panel.sessionContext.session.kernel.info;
  window.jupyterapp.commands.execute("notebook:run-all-cells");
}"""
_PAINTED = "(w.result if w.view == 'sets' else w.vortices, w._picture['serial'])[1]"
_HAS_KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"


class Stage:
    def __init__(self, page, kernel):
        self.page, self.python = page, kernel

    def show(self, arguments):
        """Show `CoherentSetWidget(arguments)`, as `w`."""
        return self.run(f"show({arguments})")

    def run(self, code=""):
        """Run Python, and wait until the first view has painted `w` as it then is."""
        self.python.run(code)
        return View(self.page).settle(self.python(_PAINTED))


def open_notebook(page, url, host, name):
    """Open a notebook in "lab", "notebook" or "voila", and run it."""
    path = {"lab": "lab/tree", "notebook": "notebooks", "voila": "voila/render"}[host]
    if host == "voila":
        hosts.open_voila(page, f"{url}/{path}/{name}")
    else:
        page.goto(f"{url}/{path}/{name}")
        page.wait_for_function(f"() => Boolean({_HAS_KERNEL})")
        page.evaluate(_RUN_ALL)


def serve(host, folder):
    if host == "voila":
        return hosts.voila(folder)
    return hosts.jupyter(folder, "jupyterlab" if host == "lab" else "notebook")


@contextmanager
def staged(browser, host, folder, **options):
    hosts.write_notebook(folder / "stage.ipynb", STAGE)
    with ExitStack() as stack:
        url = stack.enter_context(serve(host, folder))
        page = stack.enter_context(new_page(browser, **options))
        open_notebook(page, url, host, "stage.ipynb")
        page.locator(".widget-label", has_text="The stage is set").wait_for()
        yield Stage(page, stack.enter_context(closing(Kernel(folder))))
