"""Writes the node's tracks to `output.file`."""

from __future__ import annotations

from contextlib import suppress
from itertools import count
from typing import Any

from rmvb_ros.config.files import full_path
from rmvb_ros.core.errors import ConfigError
from rmvb_ros.frontend.result import Result
from rmvb_ros.io.writers.tables import TrackWriter


class TrackLog:
    """A CSV file in the format of `rmvb track`, flushed after each scan. No file is overwritten.

    Raises:
        ConfigError: if the file cannot be created.
    """

    def __init__(self, name: str, logger: Any) -> None:
        self._logger = logger
        path = full_path(name)
        if path.suffix.lower() != ".csv":
            raise ConfigError(f"output.file must end in .csv, not {name!r}")
        wanted = path
        numbers = count(2)
        try:
            while path.exists():
                path = wanted.with_stem(f"{wanted.stem}_{next(numbers)}")
            self._file = path.open("x", encoding="utf-8", newline="")
        except OSError as error:
            raise ConfigError(f"output.file: cannot write {path}: {error.strerror}") from None
        self._writer = TrackWriter(self._file)
        logger.info(f"Writing the tracks to {path}")

    def add(self, result: Result) -> None:
        if self._file.closed:
            return
        try:
            self._writer.write(result.stamp, result.tracks)
            self._file.flush()
        except OSError as error:  # A full disk must not stop the tracking.
            self._logger.error(f"Stopped writing {self._file.name}: {error.strerror}")
            self.close()

    def close(self) -> None:
        with suppress(OSError):  # `add` has already logged the error.
            self._file.close()
