import subprocess
import sys

from rmvb_ros.io.writers.staging import remove_stale_drafts, staged

KILLED = """
import os, pathlib, signal
from rmvb_ros.io.writers.staging import staged
with staged(pathlib.Path("out.csv")) as draft:
    draft.write_text("half")
    os.kill(os.getpid(), signal.SIGKILL)
"""


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_next_run_removes_the_draft_of_one_that_was_killed(rmvb, table, tmp_path):
    subprocess.run([sys.executable, "-c", KILLED], check=False)
    assert names(tmp_path)[0].startswith(".out.csv.rmvb-")
    assert rmvb("track", table, "-o", "out.csv").status == 0
    assert names(tmp_path) == ["cars.csv", "out.csv"]


def test_a_draft_that_is_being_written_is_spared(tmp_path):
    with staged(tmp_path / "out.csv") as draft:
        draft.write_text("whole")
        remove_stale_drafts([tmp_path / "out.csv"])
    assert (tmp_path / "out.csv").read_text() == "whole"


def test_an_old_output_that_had_stepped_aside_comes_back(tmp_path):
    (tmp_path / ".bag.rmvb-x" / "old").mkdir(parents=True)
    remove_stale_drafts([tmp_path / "bag"])
    assert names(tmp_path) == ["bag"]
