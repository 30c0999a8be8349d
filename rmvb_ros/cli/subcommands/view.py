"""`rmvb view`: tracks a recording, and opens the result in Rerun."""

from __future__ import annotations

import os
import subprocess
import sys
from argparse import Namespace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from rmvb_ros.cli import console
from rmvb_ros.cli.job import is_for_viewer
from rmvb_ros.cli.subcommands.track import job_of
from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.bag_names import require_exists

_SAVE = "Save the run with `rmvb track INPUT -o run.rrd` and the same options"
_ELSEWHERE = "open the file on a desktop with `rmvb view run.rrd`"


def run(args: Namespace) -> int:
    is_saved = is_for_viewer(args.input)
    require_exists(args.input)
    if is_saved and any(args.defaults[name] != vars(args)[name] for name in args.defaults):
        raise InputError(f"{args.input} has been tracked already, so it takes no options")
    remedy = _ELSEWHERE.capitalize() if is_saved else f"{_SAVE}, and {_ELSEWHERE}"
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise InputError(f"there is no display for the viewer. {remedy}")
    import_module("rerun")  # If Rerun is missing, report that before tracking starts.
    if is_saved:
        return _show(args.input, remedy)
    with TemporaryDirectory(prefix="rmvb-") as folder:
        path = Path(folder, "run.rrd")
        job = job_of(args, args.input, path)
        tracked, _ = job.run(console.notify, console.progress, args.began)
        print(f"{console.printable(tracked)}; close the viewer to end", flush=True)
        return _show(path, remedy)


def _show(path: Path, remedy: str) -> int:
    # A separate port starts a new viewer process. We wait for it to end before the temporary file
    # is removed.
    options = "--bind", "127.0.0.1", "--port", "auto", "--hide-welcome-screen"
    command = sys.executable, "-m", "rerun", *options, path.absolute()
    if status := subprocess.run(command, check=False).returncode:
        raise InputError(f"the viewer failed, with status {status}. {remedy}")
    return 0
