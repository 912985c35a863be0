"""A digest that is the same in every process, and changes with any data or code that it reaches.

A pickle would not do. It names a function and leaves out its code, and it holds addresses.
"""

import copyreg
import hashlib
import sys
from collections.abc import Iterator
from functools import cached_property
from types import (
    CellType,
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any

import numpy as np

from pricing_baselines.study import sources

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes, range)
# What Python puts in a module or a class for its own use.
_MACHINERY = {"__builtins__", "__loader__", "__spec__", "__warningregistry__", "_abc_impl"}


def fingerprint(value: Any) -> str | None:
    """Of a value, this suite's code and all libraries' versions. None if it cannot be read."""
    try:
        return digest_of((sys.version, sources.SUITE, sources.LIBRARIES, value))
    except Exception:  # a lock, a socket, or anything else that refuses to be pickled
        return None


def digest_of(root: Any) -> str:
    digest, waiting = hashlib.sha256(), [root]
    seen: dict[int, tuple[int, Any]] = {}  # holds each value, so that its id is not reused
    while waiting:
        value = waiting.pop()
        if type(value) in _ATOMS:
            digest.update(f"{value!a};".encode())
        elif id(value) in seen:
            digest.update(f"again {seen[id(value)][0]};".encode())
        else:
            seen[id(value)] = len(seen), value
            parts = _parts(value)
            digest.update(f"{type(value).__name__} of {len(parts)};".encode())
            waiting += parts
    return digest.hexdigest()


def _parts(value: Any) -> list[Any]:
    """All that makes a value what it is."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (dict, MappingProxyType):
        return [*value.keys(), *value.values()]
    if type(value) in (set, frozenset):
        return sorted(map(digest_of, value))
    if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
        return [str(value.dtype), *value.shape, hashlib.sha256(value.tobytes()).digest()]
    if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
        return [value.numpy(force=True)]
    if (code := _code_parts(value)) is not None:
        return code
    reduce = copyreg.dispatch_table.get(type(value))
    reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [getattr(value, "__module__", None), reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _code_parts(value: Any) -> list[Any] | None:
    """Installed code goes by its name, since its version is known. The user's is read in full."""
    match value:
        case ModuleType():
            return [value.__name__, _members(value) if sources.is_users(value) else None]
        case type():
            own = [value.__bases__, _members(value)] if _by_user(value.__module__) else []
            return [value.__module__, value.__qualname__, *own]
        case FunctionType():
            return _function_parts(value)
        case CodeType():
            names = value.co_names, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_exceptiontable, value.co_consts, *names]
        case CellType():
            return [value.cell_contents]
        case property():
            return [value.fget, value.fset]
        case cached_property():
            return [value.func]
        case staticmethod() | classmethod():
            return [value.__func__]
        case GetSetDescriptorType() | MemberDescriptorType():
            return [value.__name__]
    if "__wrapped__" in getattr(value, "__dict__", ()) and _is_compiled_or_cached(value):
        return [type(value), value.__wrapped__]
    return None


def _function_parts(function: FunctionType) -> list[Any]:
    # Its globals say where it was written, where a decorator may have changed `__module__`.
    module = function.__globals__.get("__name__", "")
    parts = [module, function.__qualname__, function.__closure__]
    if not _by_user(module):
        return parts
    names = sorted(_names_in(function.__code__) & function.__globals__.keys() - _MACHINERY)
    used = {name: function.__globals__[name] for name in names}
    defaults = function.__defaults__, function.__kwdefaults__
    return [*parts, function.__code__, used, *defaults, vars(function)]


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _members(owner: Any) -> dict[str, Any]:
    return {name: member for name, member in vars(owner).items() if name not in _MACHINERY}


def _by_user(module: str) -> bool:
    return sources.is_users(sys.modules.get(module))


def _is_compiled_or_cached(wrapper: Any) -> bool:
    """numba's and functools' wrappers, which give the same answers as the functions within."""
    return hasattr(wrapper, "py_func") or hasattr(wrapper, "cache_info")
