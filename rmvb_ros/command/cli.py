"""The `rmvb` command's entry point, which turns every failure into one line and a status."""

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

from rmvb_ros.command import console
from rmvb_ros.command.arguments import build_parser

_INTERRUPTED, _PIPE_CLOSED = 130, 141
"""The statuses that shells give for SIGINT and SIGPIPE."""


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a subcommand, by default the one in `sys.argv`, and gives its exit status."""
    # Ending by exception, as on Ctrl-C, removes half-written output.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may have letters that the locale lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = build_parser().parse_args(argv, Namespace(began=perf_counter()))
        status: int = import_module(f"rmvb_ros.command.subcommands.{args.command}").run(args)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        console.notify(logging.ERROR, "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python would otherwise complain as it flushes on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        console.notify(logging.ERROR, console.explain(error))
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)


if __name__ == "__main__":
    sys.exit(main())
