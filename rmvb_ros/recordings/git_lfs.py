"""Tells a Git LFS pointer from the file that it stands for."""

from __future__ import annotations

from rmvb_ros.errors import InputError

_START = b"version https://git-lfs"
HEAD_BYTES = len(_START)


def refuse_pointer(head: bytes, name: object = "it") -> None:
    """Raises InputError if a file that begins with these bytes is a pointer."""
    if head.startswith(_START):
        raise InputError(f"{name} is a Git LFS pointer, not the data: run `git lfs pull`")
