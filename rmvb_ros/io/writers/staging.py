"""Writes outputs atomically, and never overwrites an input.

An output is first written as a hidden draft, which is renamed when it is complete.
"""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.bag_names import whole_recording

STANDARD_OUTPUT = Path("-")
_NOT_WRITTEN = (".db3", ".tsv", ".txt", ".json", ".yaml", ".xlsx", ".png", ".gif", ".gz", ".rrd")
"""A bag's folder may not have these suffixes, because they suggest another format."""


def is_stream(path: Path) -> bool:
    """Whether the path is standard output, a pipe or a device.

    These are written without a draft.
    """
    is_special = path.is_char_device() or path.is_fifo()
    return is_special or path in (STANDARD_OUTPUT, Path("/dev/stdout"))


def is_table(path: Path) -> bool:
    """Whether an output's name asks for CSV rather than a bag."""
    if path.suffix.lower() in _NOT_WRITTEN:
        raise InputError(f"cannot write {path}: name a .csv file, an .mcap file or a bag's folder")
    return path.suffix.lower() == ".csv" or is_stream(path)


def protect(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Raises InputError if an output is an input, is inside one or contains one.

    Links are followed.
    """
    read: dict[tuple[int, int], Path] = {}
    holders: dict[tuple[int, int], Path] = {}
    for source in inputs:
        whole = whole_recording(source)
        for part in [whole, *whole.glob("*")]:
            read |= dict.fromkeys(_identities([part]), source)
            holders |= dict.fromkeys(_identities(_real(part).parents), source)
    for output in outputs:
        if is_stream(output):
            continue
        for known, paths, fault in (
            (read, [_real(output)], "would overwrite"),
            (read, _real(output).parents, "is inside"),
            (holders, [_real(output)], "holds"),
        ):
            for identity in known.keys() & _identities(paths):
                raise InputError(f"{output} {fault} the input {known[identity]}; write elsewhere")


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yields the path of a draft file or folder, which replaces `path` on success."""
    target = _real(path)
    remove_stale_drafts([target])
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = TemporaryDirectory(prefix=f".{target.name}.rmvb-", dir=target.parent)
    except OSError as error:
        reason = "Not a directory" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write {path}: {reason}") from None
    with scratch, _locked(Path(scratch.name)):
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        draft = Path(scratch.name, "new", path.name or target.name)
        draft.parent.mkdir()
        yield draft
        for file in draft.iterdir() if draft.is_dir() else [draft]:
            with file.open("ab") as written:
                # Without this, a power cut could leave an incomplete file under the final name.
                os.fsync(written)
        if target.exists():
            shutil.copymode(target, draft)
        if draft.is_dir() and target.is_dir():
            # A folder cannot be renamed over another folder, so move the old one away first.
            target.rename(Path(scratch.name, "old"))
        draft.replace(target)


def staged_file(path: Path) -> AbstractContextManager[Path]:
    """Like `staged`, for a format that cannot be written to a pipe."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a plain file")
    return staged(path)


def remove_stale_drafts(paths: Iterable[Path]) -> None:
    """Removes the drafts of these outputs that a killed process left behind."""
    targets = set(map(_real, paths))
    for folder in {target.parent for target in targets}:
        for scratch in folder.glob(".*.rmvb-*"):
            target = folder / scratch.name[1:].rpartition(".rmvb-")[0]
            if target in targets:
                with suppress(OSError), _locked(scratch) as is_abandoned:
                    if is_abandoned:
                        _discard(scratch, target)


def _discard(scratch: Path, target: Path) -> None:
    # The process was killed between the two renames, so restore the old output.
    if (scratch / "old").exists() and not target.exists():
        (scratch / "old").rename(target)
    shutil.rmtree(scratch)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Tries to lock a draft's folder, and yields whether that succeeded.

    A lock ends with its process, so a draft that can be locked is no longer in use.
    """
    with ExitStack() as stack:
        try:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_held = True
        except (ImportError, OSError):  # Windows and some network drives have no such locks.
            is_held = False
        yield is_held


@contextmanager
def text_output(path: Path) -> Iterator[TextIO]:
    if path == STANDARD_OUTPUT:
        yield sys.stdout
    elif is_stream(path):
        with path.open("a", encoding="utf-8", newline="") as file:
            yield file
    elif path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    else:
        with staged(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            yield file


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Unlike `resolve`, this tolerates a loop of symlinks.


def _identities(paths: Iterable[Path]) -> set[tuple[int, int]]:
    found = (path.stat() for path in paths if os.path.exists(path))  # noqa: PTH110
    return {(status.st_dev, status.st_ino) for status in found}
