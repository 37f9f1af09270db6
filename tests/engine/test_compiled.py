"""Numba's cache only saves time: whatever is wrong with it, the answer is the same."""

import errno
import runpy

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = """from cohot_widgets.support.compiled import compiled
@compiled
def shifted(x):
    return x + {}
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """The function as a new process would find it, adding this number."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    path = tmp_path / "loop.py"

    def load(number):
        if not path.exists() or path.read_text() != SOURCE.format(number):
            path.write_text(SOURCE.format(number))
        return runpy.run_path(str(path), run_name=__name__)["shifted"]

    return load


def no_space(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_code_is_kept(fresh):
    assert fresh(1)(1) == 2
    again = fresh(1)
    assert (again(1), again.stats.cache_hits.total()) == (2, 1)


@pytest.mark.parametrize("failing", ["_save_index", "_save_data"])
def test_a_full_disk_stops_nothing_and_leaves_no_old_code(fresh, monkeypatch, failing):
    assert fresh(1)(1) == 2
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, failing, no_space)
        assert fresh(20)(1) == 21
    assert fresh(20)(1) == 21


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_mends_itself(fresh, tmp_path, suffix):
    fresh(1)(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    runs = [fresh(1) for _ in range(3)]
    assert [run(1) for run in runs] == [2] * 3
    assert runs[-1].stats.cache_hits.total() == 1
