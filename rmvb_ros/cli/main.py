"""The entry point of `rmvb`. It reports every failure as one line and an exit status."""

from __future__ import annotations

import io
import logging
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from time import perf_counter

from rmvb_ros.cli import console
from rmvb_ros.cli.arguments import build_parser

_INTERRUPTED, _PIPE_CLOSED = 130, 141
"""The exit statuses that shells use for SIGINT and SIGPIPE."""


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a subcommand, by default the one in `sys.argv`, and gives its exit status."""
    # Make SIGTERM raise an exception, as Ctrl-C does, so that incomplete outputs are removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A name may contain characters that the locale cannot encode.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = build_parser().parse_args(argv, Namespace(began=perf_counter()))
        status: int = import_module(f"rmvb_ros.cli.subcommands.{args.command}").run(args)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        console.notify(logging.ERROR, "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Without this, Python would print an error when it flushes standard output at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        console.notify(logging.ERROR, console.explain(error))
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)


if __name__ == "__main__":
    sys.exit(main())
