"""`cohot run`: files in, a summary and files out."""

import argparse
import sys
import warnings

from ..analysis import ConvergenceWarning, find_coherent_sets
from ..readers.reading import read_logged
from ..results.files.formats import SUFFIXES, check_format
from ..results.result import Result
from ..support.log import DataWarning, Log
from .arguments import as_flags, options_of, parameters_of
from .files import input_files, output_path, writing
from .terminal import complain, say

NOT_CONVERGED = 3
_SUFFIXES = (*SUFFIXES, ".html", ".npz")


def run(arguments: argparse.Namespace) -> int:
    parameters = parameters_of(arguments)
    options = options_of(arguments)
    log = Log()
    files = input_files(arguments.files, log)
    outputs = [output_path(name, files, _SUFFIXES) for name in arguments.output]
    data = read_logged(files, options, log)
    for warning in log.warnings:
        complain("warning", as_flags(warning))
    if len(data) < 2:
        raise ValueError(
            f"{data.name} gives one frame, and sets need two or more. Add a later file"
            f"{', or name the time column with time=' if 'time' in log.offers else ''}."
        )
    for output in outputs:
        if output.suffix.lower() in SUFFIXES:
            check_format(output.suffix, data)
    watched = sys.stderr.isatty()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # said below, in the command's words
        if any(output.suffix.lower() == ".html" for output in outputs):
            from ..widget import CoherentSetWidget

            widget = CoherentSetWidget(data, progress=watched, **parameters)
            result = widget.result
        else:
            result = find_coherent_sets(data, progress=watched, **parameters)
    for output in outputs:
        with writing(output), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            if output.suffix.lower() == ".html":
                widget.save_html(output)
            elif output.suffix.lower() == ".npz":
                result.save(output)
            else:
                result.export(output)
        for said in caught:
            complain("warning", str(said.message))
    _summarise(result, [note for note in data.notes if note not in log.warnings])
    for output in outputs:
        say(f"Wrote {output}")
    if result.warning is not None:
        complain("warning", as_flags(result.warning))
    return 0 if result.converged else NOT_CONVERGED


def _summarise(result: Result, notes: list[str]) -> None:
    data = result.snapshots
    say(f"{data.name}: {data.summary}")
    for note in notes:
        say(f"  {as_flags(note)}")
    say()
    state = "solver converged" if result.converged else "solver NOT converged"
    say(f"epsilon {result.epsilon:.6g}, kappa {result.kappa:.6g}, {state}")
    if result.motion != "none":
        shares = f"{result.matched.mean():.1%} matched, {result.matched.min():.1%} at the least"
        blurred = f", {len(result.checkpoints)} checkpoints" if result.checkpoints else ""
        say(f"motion {result.motion}{blurred}: {shares}")
    say("singular values: " + " ".join(f"{value:.4f}" for value in result.singular_values))
    say()
    evidence = result.evidence
    say("set    mass  coherence  by chance")
    for k, row in enumerate(zip(result.masses, result.coherence, evidence.chance, strict=True)):
        say("{:3}  {:6.1%}  {:9.3f}  {:9.3f}".format(k, *row))
    say(f"Evidence: {evidence.verdict}. {evidence.sentence}")
    if result.score is not None:
        ids = f"{result.score_count:,} id{'s' * (result.score_count > 1)}"
        say(f"{result.score:.1%} of the particles keep their set, by {ids}.")
    for note in result.notes:
        if note != result.warning:
            say(as_flags(note))
