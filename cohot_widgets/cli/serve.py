"""`cohot app`: check what was asked for, then hand over to the server."""

import argparse

from ..readers.errors import require
from ..support.log import Log
from .arguments import options_of, parameters_of, typed_options
from .files import input_files
from .terminal import complain


def serve(arguments: argparse.Namespace) -> int:
    parameters, options = parameters_of(arguments), typed_options(arguments)
    options_of(arguments)  # Refused here, rather than on the page.
    if not arguments.files and (parameters or options):
        raise ValueError("parameters and reading options need a FILE to apply to. Add one.")
    log = Log()
    files = input_files(arguments.files, log) if arguments.files else []
    for warning in log.warnings:
        complain("warning", warning)
    require("voila", "voila", "app", "the app")
    from ..app.server import Start, run_server

    start = Start([str(file.absolute()) for file in files], options, parameters)
    run_server(start, arguments.port, open_browser=not arguments.no_browser)
    return 0
