"""The pytest plugins of a mutation run: one notes what each test runs, one tries a mutant.

    python -m scripts.mutants.plugin survey|trial FILE [pytest's arguments]

Seconds are those of the processor, so a busy machine changes no verdict.
"""

import faulthandler
import json
import resource
import signal
import sys
import time
import zlib
from collections import defaultdict
from collections.abc import Generator
from pathlib import Path
from typing import Any

import coverage
import pytest

# A mutant may ask for any amount of memory, or wait for ever.
_MOST_BYTES, _MOST_IDLE_SECONDS = 8 * 2**30, 900
# A test may take this many times its usual seconds, and so many more for Numba to compile.
_SLOWDOWN, _COMPILING = 5, 45


def marks(file: Path) -> list[int]:
    """A number for the text of each line, from line 1, which an edit elsewhere leaves as it is."""
    return [0, *(zlib.crc32(line.strip()) for line in file.read_bytes().splitlines())]


class Survey:
    """Notes, for each test that passes, its seconds and the `marks` of the lines that it runs."""

    def __init__(self) -> None:
        self._coverage = coverage.Coverage(None, include="cohot_widgets/*", config_file=False)
        self._seconds: dict[str, float] = {}
        self._passed: set[str] = set()

    def pytest_collection_finish(self) -> None:
        self._coverage.start()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, Any, Any]:
        # A fixture is made once but serves several tests, so its lines count for the whole file.
        self._coverage.switch_context(item.nodeid.partition("::")[0])
        started = time.process_time()
        outcome = yield
        self._seconds[item.nodeid] = time.process_time() - started
        return outcome

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self, item: pytest.Item) -> None:
        self._coverage.switch_context(item.nodeid)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.when == "call" and report.passed:
            self._passed.add(report.nodeid)

    def tests(self) -> dict[str, Any]:
        self._coverage.stop()
        data = self._coverage.get_data()
        lines: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for file in data.measured_files():
            name, texts = Path(file).relative_to(Path.cwd()).as_posix(), marks(Path(file))
            for line, contexts in data.contexts_by_lineno(file).items():
                for context in contexts:
                    lines[context][name].append(texts[line])
        found = {}
        for test in sorted(self._passed):
            own, shared = lines[test], lines[test.partition("::")[0]]
            ran = {name: own.get(name, []) + shared.get(name, []) for name in {*own, *shared}}
            found[test] = {"seconds": self._seconds[test], "lines": ran}
        return found


class Trial:
    """Runs these tests in this order. The process dies if one takes far longer than it should."""

    def __init__(self, seconds: dict[str, float]) -> None:
        self._seconds = seconds
        signal.setitimer(signal.ITIMER_PROF, 2 * _COMPILING)

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        named = {item.nodeid: item for item in items}
        items[:] = [named[test] for test in self._seconds if test in named]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        print(f"\nrunning {nodeid}", file=sys.__stdout__, flush=True)
        signal.setitimer(signal.ITIMER_PROF, _COMPILING + _SLOWDOWN * self._seconds[nodeid])
        faulthandler.dump_traceback_later(_MOST_IDLE_SECONDS, exit=True)


def main(task: str, file: str, *arguments: str) -> int:
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    options = ["-q", "--tb=line", "-p", "no:cacheprovider", "-m", "not browser", *arguments]
    if task == "trial":
        return pytest.main(["-x", *options], [Trial(json.loads(Path(file).read_text()))])
    code = pytest.main(options, [survey := Survey()])
    if code in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        Path(file).write_text(json.dumps(survey.tests()))
    return code


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
