"""The `cohot` command."""

import io
import os
import sys
from collections.abc import Sequence

from .arguments import as_flags, parse
from .terminal import complain

BAD_INPUT, INTERRUPTED = 1, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        if arguments.command == "run":
            from .run import run

            return run(arguments)
        if arguments.command == "vortices":
            from .census import census

            return census(arguments)
        from .serve import serve

        return serve(arguments)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        complain("error", as_flags(str(error), arguments.command))
        return BAD_INPUT
    except MemoryError:
        less = "a smaller --region or an earlier --stop"
        less = less if arguments.command == "vortices" else "fewer --frames, or --coarsen images"
        complain("error", f"out of memory. Choose {less}.")
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("stopped", "interrupted.")
        return INTERRUPTED
