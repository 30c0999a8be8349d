"""Detects a Git LFS pointer, which is a small text file in place of the real data."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from rmvb_ros.core.errors import InputError

_START = b"version https://git-lfs"


def refuse_pointer(head: bytes, name: object) -> None:
    """Raises InputError if `head`, the first bytes of a file, shows a Git LFS pointer."""
    if head.startswith(_START):
        raise InputError(f"{name} is a Git LFS pointer, not the data: run `git lfs pull`")


def refuse_pointer_file(path: Path, name: object) -> None:
    """Raises InputError if the file is a pointer. If it cannot be opened, its reader says so."""
    with suppress(OSError), path.open("rb") as file:
        refuse_pointer(file.peek(), name)
