"""OpenPTV's ptv_is and rt_is files: a count, then a line for each particle of one frame."""

from ...core.notes import Phrase
from ...data.frame import Frame, Space
from ..interface import Loaders, Log, Options, Source, ready
from .records import Records


def frames(source: Source, options: Options, log: Log) -> Loaders:
    options.allow(frozenset(), "an OpenPTV file", log)
    records = Records(source.lines(False))
    block = records.block(records.count(records.next_filled()), "particles")
    # ptv_is starts with two links; rt_is with a number, and ends with one for each camera.
    links = not source.path.name.startswith("rt_is")
    block.split(5 if links else 8)
    points = block.numbers(range(2, 5) if links else range(1, 4))
    advice = Phrase('Its links are not used; {motion="learn"} finds them.')
    log.note("convention", "Read as OpenPTV positions.", advice)
    return ready([Frame(points, Space(("x", "y", "z"), "mm"))])
