"""`App`: a panel that chooses the data, above the widget that shows it."""

import json
import logging
import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import anywidget
import ipywidgets
import traitlets

from ..datasets import GALLERY
from ..readers.options import MAX_MB, Options
from ..readers.paths import expand, in_order
from ..results.parameters import Parameters
from ..snapshots import Snapshots
from ..support.log import Log
from ..support.progress import in_kernel
from ..tables.names import natural
from ..widget import CoherentSetWidget
from ..widget.job import EngineLock, Job
from ..widget.settings import SETTINGS
from .choice import Choice
from .mass import weighed
from .uploads import Upload

START_VARIABLE = "COHOT_APP_START"
_STATIC = Path(__file__).parent / "static"
_CHUNK = 1 << 19  # every host lets messages of this size through
_NAMES_SHOWN = 6
# A busy kernel reads no messages, so the page asks again after each slice, or else cancels.
_SLICE = 0.5
# A series of more than twice this many frames starts with so many checkpoints.
_CHECKPOINTS = 10


class Start(NamedTuple):
    """What `cohot app` was asked to open."""

    files: list[str]
    typed: dict[str, str]
    parameters: dict[str, Any]


class Panel(anywidget.AnyWidget):
    """Python never reads these traits back: the browser only asks, by messages."""

    _esm = _STATIC / "app.js"
    _css = _STATIC / "app.css"
    setup = traitlets.Dict().tag(sync=True)
    state = traitlets.Dict().tag(sync=True)
    #: While tracers are being released: a label, and the share that is done.
    reading: traitlets.List[Any] = traitlets.List().tag(sync=True)


class App(ipywidgets.VBox):
    """The gallery, file uploads and the widget, for a notebook or for Voilà.

    `widget` is the `CoherentSetWidget` on show, or None. In a kernel, that of a velocity field
    comes once the app is shown and its tracers are carried.

    Args:
        files: To open at the start, as in `cw.read`.
        page: True is for a page of its own: it styles the page and follows the system's theme.
        keywords: Any of `cw.read` and `find_coherent_sets`, or `view`, for those files.

    >>> from cohot_widgets.app import App
    >>> App().widget is None
    True
    """

    def __init__(self, files: Any = None, *, page: bool = False, **keywords: Any) -> None:
        parameters = {k: keywords.pop(k) for k in SETTINGS if k in keywords and k != "frames"}
        Parameters(**{k: v for k, v in parameters.items() if k != "view"})
        Options.of(keywords)
        paths = [] if files is None else expand(files, Log())
        gallery = [
            {"name": name, "title": entry.title, "summary": entry.summary}
            for name, entry in GALLERY.items()
        ]
        setup = {"gallery": gallery, "page": page, "chunk": _CHUNK, "limit": MAX_MB}
        self._panel = Panel(setup=setup)
        super().__init__([self._panel])
        self.add_class("cohot-app-frame")
        self.widget: CoherentSetWidget | None = None
        #: The name of the example on show, or the files.
        self._shown: str | Choice | None = None
        #: Files that wait for their columns to be chosen, or for a second frame.
        self._draft: Choice | None = None
        self._lacks_frame = False
        self._upload: Upload | None = None
        #: A velocity field, and the work of releasing tracers in it.
        self._release: tuple[Choice, Job[Snapshots]] | None = None
        self._engine = EngineLock()
        self._download = b""
        self._publish()
        self._panel.on_msg(self._on_message)
        if paths:
            self.open_choice(Choice(paths, options=keywords, parameters=parameters))

    def _on_message(self, _: Any, message: Mapping[str, Any], buffers: Sequence[Any]) -> None:
        answer: dict[str, Any] = {"ticket": message.get("ticket")}
        reply: list[bytes] = []
        try:
            reply = self._answer(message, buffers)
        except (Exception, KeyboardInterrupt) as error:
            self._upload = None
            self._publish(error=_explained(error))
            answer["failed"] = True
        self._panel.send(answer, reply)

    def _answer(self, message: Mapping[str, Any], buffers: Sequence[Any]) -> list[bytes]:
        kind, choice = message["kind"], self._draft or self._shown
        if kind in ("begin", "apply", "example", "dismiss"):
            self._end_release()
        if kind == "wait":
            self._await_release(_SLICE)
        elif kind == "begin":
            self._upload = Upload(message["files"])
        elif kind == "chunk" and self._upload:
            self._upload.write(message["file"], message["offset"], buffers[0])
        elif kind == "end" and self._upload:
            upload, self._upload = self._upload, None
            self._open_upload(upload)
        elif kind == "apply" and isinstance(choice, Choice):
            self.open_choice(choice.retyped(message["values"]))
        elif kind == "mass" and isinstance(choice, Choice) and choice.log.image is not None:
            try:
                width, values = weighed(
                    choice.log.image, choice.retyped(message["values"]).settings()
                )
            except ValueError:  # A field is half typed; Apply will say so.
                return []
            return [width.to_bytes(4, "little"), values]
        elif kind == "example":
            entry = GALLERY[message["name"]]
            self._show(entry.load(), message["name"], entry.opening)
        elif kind == "dismiss":
            self._draft = self._upload = None
            self._publish()
        elif kind == "download" and self.widget:
            return self._piece(self.widget, message["format"], message["offset"])
        return []

    def _open_upload(self, upload: Upload) -> None:
        log = Log()
        choice = Choice(in_order(upload.files(), log), uploads=(upload,), log=log)
        self.open_choice(choice, earlier=self._draft if self._lacks_frame else None)

    def open_choice(self, choice: Choice, earlier: Choice | None = None) -> None:
        """Show these files, or say in the panel why not.

        `earlier` is a single frame that waits for a second, which this choice may be.
        """
        try:
            if earlier and earlier.files[0].name != choice.files[0].name and choice.files[1:] == []:
                choice = _joined(earlier, choice)
            data = choice.read()
            if data is None:
                self._release = choice, Job(choice.release, self._engine)
                self._await_release(0 if in_kernel() else math.inf)
                return
            if len(data) >= 2:
                self._show(data, choice, choice.starting_parameters())
                return
            self._draft, self._lacks_frame = choice, True
            advice = "Drop the file of another time to add it"
            advice += ", or choose the time column." if "time" in choice.log.offers else "."
            self._publish(notice=f"This is one frame, and sets need two or more. {advice}")
        except Exception as error:
            self._refuse(choice, error)

    def _refuse(self, choice: Choice, error: Exception) -> None:
        message = _explained(error)
        if mendable := choice.mendable(message):
            self._draft, self._lacks_frame = choice, False
        self._publish(error=choice.worded(message), unworded=message if mendable else "")

    def _await_release(self, seconds: float) -> None:
        if self._release is None:
            return
        choice, job = self._release

        def report(done: int, total: int, label: str) -> None:
            self._panel.reading = [label or "Reading", round(done / (total or 1), 2)]

        try:
            if (data := job.wait(seconds, report)) is None:
                return
            self._show(data, choice, choice.starting_parameters())
        except Exception as error:
            self._refuse(choice, error)
        self._end_release()

    def _end_release(self) -> None:
        if self._release is not None:
            self._release[1].stopped = True
        self._release, self._panel.reading = None, []

    def _show(self, data: Snapshots, source: str | Choice, parameters: Mapping[str, Any]) -> None:
        """Nothing changes if the new widget is refused. Long work goes on in the widget."""
        if len(data) > 2 * _CHECKPOINTS and "checkpoints" not in data.suggested:
            parameters = {"checkpoints": _CHECKPOINTS, **parameters}
        widget = CoherentSetWidget(data, progress=in_kernel(), **parameters)
        if isinstance(source, Choice):
            widget.on_first_result(
                lambda result: setattr(widget, "arrows", result.motion == "learn")
            )
        widget.observe(lambda _: self._publish(), "view")
        before, self.widget = self.widget, widget
        self._shown, self._draft = source, None
        self._publish()
        self.children = (self._panel, widget)
        if before is not None:
            before.close()

    def _publish(self, error: str = "", notice: str = "", unworded: str = "") -> None:
        """`unworded` is the error as the library gave it, with the keywords that would mend it."""
        choice = self._draft or (self._shown if isinstance(self._shown, Choice) else None)
        data = self.widget.data if self.widget and not self._draft else None
        names = [file.name for file in choice.files] if choice else []
        word = choice.worded if choice else str
        warnings = list(choice.log.warnings) if choice and data else []
        self._panel.state = {
            "example": self._shown if isinstance(self._shown, str) else None,
            "open": self.widget is not None,
            "view": self.widget.view if self.widget else "sets",
            "draft": self._draft is not None,
            "names": [name.encode(errors="replace").decode() for name in names[:_NAMES_SHOWN]],
            "count": len(names),
            "summary": data.summary if data else "",
            "notes": [word(note) for note in (data.notes if data else ()) if note not in warnings],
            "warnings": [word(warning) for warning in warnings],
            "cures": choice.cures() if choice and data else [],
            "form": choice.form(unworded) if choice else [],
            "image": choice is not None and choice.log.image is not None,
            "error": error,
            "notice": notice,
        }

    def _piece(self, widget: CoherentSetWidget, kind: str, offset: int) -> list[bytes]:
        """A download goes piece by piece; an empty piece means that it is whole."""
        if offset == 0:
            with tempfile.TemporaryDirectory() as folder:
                path = _saved(widget, kind, Path(folder))
                self._download = path.read_bytes()
        piece = self._download[offset : offset + _CHUNK]
        self._download = self._download if piece else b""
        return [piece]


def _saved(widget: CoherentSetWidget, kind: str, folder: Path) -> Path:
    if kind == "html":
        widget.save_html(path := folder / "page.html")
    elif widget.view == "vortices":
        widget.vortices.save(path := folder / "vortices.nc")
    else:
        widget.result.save(path := folder / "result.npz")
    return path


def _joined(earlier: Choice, later: Choice) -> Choice:
    """Both together if `later` is one more frame of the same kind; otherwise `later` alone."""
    files = sorted([*earlier.files, *later.files], key=lambda file: natural(file.name))
    both = replace(earlier, files=files, uploads=earlier.uploads + later.uploads, log=Log())
    try:
        return both if len(both.read() or ()) == 2 else later
    except ValueError:
        return later


def _explained(error: BaseException) -> str:
    if isinstance(error, ValueError):
        message = str(error)
        for name, entry in GALLERY.items():
            message = message.replace(f"cw.datasets.{name}()", f"“{entry.title}”")
        return message
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Choose fewer frames, or coarsen images."
    # Any other message may hold the server's paths, so it goes to the server's log only.
    logging.getLogger(__name__).error("The app failed", exc_info=error)
    return f"That did not work ({type(error).__name__}). Try again, or choose other data."


def served() -> App:
    """The app as `cohot app` was asked to start it."""
    start = Start(**json.loads(Path(os.environ[START_VARIABLE]).read_text()))
    app = App(page=True)
    if start.files:
        app.open_choice(
            Choice(list(map(Path, start.files)), start.typed, parameters=start.parameters)
        )
    return app
