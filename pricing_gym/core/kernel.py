"""The decorator for hot loops, and the cache of what it compiles."""

import contextlib
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize

from pricing_gym.core import Array
from pricing_gym.core.files import write_atomically

Function = TypeVar("Function", bound=Callable[..., Any])
_IMPORT = re.compile(r"^from (pricing_\S+) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Function, **options: Any) -> Function:
    """Compile with numba on first use, and keep the result on disk where a folder is writable."""
    # numpy's error model drops the zero check from divisions, which lets loops vectorise.
    # No kernel is passed as a C function, and that wrapper is a fifth of the time to compile.
    options |= {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(function, **options)
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


def lean_kernel(function: Function) -> Function:
    """For work on one slot, which makes no array: it is inlined, and counts no references."""
    return kernel(function, _nrt=False, forceinline=True)


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """numba's own watches only the kernel's file, so it would keep the old code of its callees."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _CacheFiles(stem, _sources_digest(function.__module__))

    def _guard_against_spurious_io_errors(self) -> contextlib.suppress:
        return contextlib.suppress(OSError)


class _CacheFiles:
    """A file for each signature, under a checksum of its content and of the sources."""

    def __init__(self, stem: Path, sources: bytes) -> None:
        self._stem, self._sources = stem, sources

    def load(self, key: object) -> Any:
        content = self._path(key).read_bytes()
        return pickle.loads(content[32:]) if content[:32] == self._checksum(content[32:]) else None

    def save(self, key: object, compiled: object) -> None:
        content = serialize.dumps(compiled)
        write_atomically(self._path(key), self._checksum(content) + content)

    def flush(self) -> None:
        """Stale files fail their checksum, so there is nothing to clear."""

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._sources + content).digest()

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc")


@cache
def _sources_digest(module: str) -> bytes:
    """Of numba's version, a module's source, and those of ours that it imports, however deep."""
    reached = [module]
    for name in reached:
        reached += [each for each in _source_of(name)[1] if each not in reached]
    digests = (_source_of(name)[0] for name in sorted(reached))
    return hashlib.sha256(numba.__version__.encode() + b"".join(digests)).digest()


@cache
def _source_of(module: str) -> tuple[bytes, set[str]]:
    """A digest of its file as first seen, and the modules of ours that it names."""
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    imported = {
        name if (name := f"{package}.{member}") in sys.modules else package
        for package, members in _IMPORT.findall(source.decode())
        for member in re.findall(r"\w+", members)
    }
    return hashlib.sha256(source).digest(), imported


@lean_kernel
def write_row(table: Array, row: Any, values: tuple[float, ...]) -> None:
    """Fill a row from a tuple of floats, so that its columns need no numbers."""
    for column in range(len(values)):
        table[row, column] = values[column]
