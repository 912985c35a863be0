"""Writes a result where the user asked, or says in one line why not."""

import os
from pathlib import Path

from pricing_gym.core.checks import InputError
from pricing_gym.core.files import make_folder, write_atomically


def check_output(path: Path, source: str | os.PathLike[str] | None = None) -> None:
    """Before the long work. `source` is the file being read, which must not be written over."""
    if os.path.exists(path):
        if not path.is_file():
            raise InputError(f"cannot write to {path}: it is a folder or a device, not a file")
        if source is not None and os.path.exists(source) and path.samefile(source):
            raise InputError(f"{path} is the sales file itself: choose another name")
    make_folder(path.parent)


def write_output(path: Path, content: bytes) -> None:
    check_output(path)
    try:
        write_atomically(path.resolve(), content)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
