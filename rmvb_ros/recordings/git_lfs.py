"""Detects a Git LFS pointer, which is a small text file in place of the real data."""

from __future__ import annotations

from rmvb_ros.errors import InputError

_START = b"version https://git-lfs"
HEAD_BYTES = len(_START)


def refuse_pointer(head: bytes, name: object = "it") -> None:
    """Raises InputError if `head`, the first bytes of a file, shows a Git LFS pointer."""
    if head.startswith(_START):
        raise InputError(f"{name} is a Git LFS pointer, not the data: run `git lfs pull`")
