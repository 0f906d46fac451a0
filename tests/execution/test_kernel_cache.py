"""Trouble with the cache of compiled kernels costs only the compiling."""

import colorsys
import errno
from pathlib import Path

import pytest

from autofc import compiled, kernel_cache
from autofc.compiled import entry_kernel


def tripled(value):
    return 3 * value


def compilations():
    """Of a kernel that is made afresh, as in a new run."""
    kernel = entry_kernel(tripled)
    assert kernel(5) == 15
    return sum(kernel.stats.cache_misses.values())


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_cache_parents", lambda: [tmp_path / ("x" * 300), tmp_path])
    monkeypatch.setattr(kernel_cache, "cache_folder", kernel_cache.cache_folder.__wrapped__)
    return tmp_path


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:200],
        lambda content: content[:-900] + bytes(900),
    ],
)
def test_a_damaged_file_is_a_miss_and_is_mended(cache, damage):
    assert [compilations(), compilations()] == [1, 0]
    (path,) = cache.glob("*/*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert [compilations(), compilations()] == [1, 0]


def test_a_full_disk_is_a_miss(cache, monkeypatch):
    def filling(path, content):
        write(path, content[:10])
        if content:
            raise OSError(errno.ENOSPC, "No space left on device")

    write = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", filling)
    assert [compilations(), compilations()] == [1, 1]
    assert not any(path.stat().st_size for path in cache.glob("*/*"))


def test_its_paths_are_short(cache):
    compilations()
    assert 10 < max(len(str(path.relative_to(cache))) for path in cache.rglob("*")) < 30


def test_a_full_cache_stays_full_whatever_kernels_a_process_imports(monkeypatch):
    monkeypatch.setattr(compiled, "cache_folder", kernel_cache.cache_folder)
    assert not compiled.is_cached()
    compiled.once(lambda: None)
    entry_kernel(colorsys.rgb_to_yiq)  # from a file that has had no kernel so far
    assert compiled.is_cached()
