"""Sets Fast DDS up for large clouds, unless the user has set DDS up.

All that a process publishes to its own machine passes through one segment of shared memory, of
512 kB. A larger cloud overwrites what has not been read yet, and a reliable topic such as /tf then
stands still until its next heartbeat, up to 3 s later.
"""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile

USUAL_SEGMENT = 512 * 1024
"""Fast DDS's own size, bytes."""
REMEDY = (
    "Fast DDS gives a publisher 0.5 MB of shared memory, and larger clouds overrun that: start it "
    "with FASTRTPS_DEFAULT_PROFILES_FILE set to rmvb_ros's config/large_clouds.xml, or give its "
    "own profile such a segment."
)

_SEGMENT = 32 * 1024**2
"""Bytes: five sweeps of a 128-beam lidar."""
_SHARED_MEMORY = "/dev/shm"
_PROFILE_VARIABLES = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
"""As versions 2 and 3 of Fast DDS name it."""
_OTHER_VARIABLES = "FASTDDS_BUILTIN_TRANSPORTS", "ROS2_EASY_MODE"
_DEFAULT_FILES = "DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"
_FIRST_TO_FIND_ITS_PORT = 2, 14, 1
"""Earlier versions give a reader with no port that of the machine's first process."""

# The built-in transports stay, so discovery is as ROS sets it. The first segment listed is used.
_PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<transport_descriptors><transport_descriptor>
  <transport_id>large</transport_id><type>SHM</type><segment_size>{segment}</segment_size>
</transport_descriptor></transport_descriptors>
<participant profile_name="rmvb" is_default_profile="true">
  <rtps><userTransports><transport_id>large</transport_id></userTransports></rtps>
</participant>
{readers}</profiles>
"""
_READER_BY_UDP = """<data_reader profile_name="{topic}">
  <unicastLocatorList><locator><udpv4/></locator></unicastLocatorList>
</data_reader>
"""


@contextmanager
def room_for_large_clouds(arguments: Sequence[str]) -> Iterator[None]:
    """Nodes made in this block get a large segment, and take poses past their publishers' segments.

    Args:
        arguments: the command line. The poses of each namespace that it names are meant too.
    """
    with ExitStack() as stack:
        if segment := segment_size():
            readers = (_READER_BY_UDP.format(topic=name) for name in _topics_by_udp(arguments))
            with suppress(OSError):  # Then Fast DDS has no shared memory either.
                file = stack.enter_context(NamedTemporaryFile("w", dir=_SHARED_MEMORY))
                file.write(_PROFILE.format(segment=segment, readers="".join(readers)))
                file.flush()
                for name, path in profile_variables(file.name).items():
                    os.environ[name] = path
                    stack.callback(os.environ.pop, name)
        yield


def profile_variables(path: str) -> dict[str, str]:
    """The environment that gives a process this profile."""
    return dict.fromkeys(_PROFILE_VARIABLES, path)


def segment_size() -> int:
    """The bytes that one process may take, or 0 if DDS is to be left as it is."""
    if _is_set_up_by_user() or not Path(_SHARED_MEMORY).is_dir():
        return 0
    # A container has 64 MB in all, and a process that overfills them is killed.
    size = min(_SEGMENT, shutil.disk_usage(_SHARED_MEMORY).free // 4)
    return size if size > USUAL_SEGMENT else 0


def _is_set_up_by_user() -> bool:
    return (
        "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")
        or any(map(os.environ.get, (*_PROFILE_VARIABLES, *_OTHER_VARIABLES)))
        or any(map(os.path.exists, _DEFAULT_FILES))
    )


def _topics_by_udp(arguments: Sequence[str]) -> list[str]:
    """A profile goes by a topic's full name, and is read before any topic can be discovered."""
    is_by_tcp = "TCP" in os.environ.get("ROS_DISCOVERY_SERVER", "")
    if is_by_tcp or _fast_dds_version() < _FIRST_TO_FIND_ITS_PORT:
        return []
    names = re.findall(r"\w+(?:/\w+)*", " ".join(arguments), re.ASCII)
    paths = [PurePosixPath("/", name, "tf") for name in ("", *names)]
    spaces = {space for path in paths for space in path.parents}
    return sorted(str(space / leaf) for space in spaces for leaf in ("tf", "odom"))


def _fast_dds_version() -> tuple[int, ...]:
    """That of the library that ROS will load, or () if it is not found."""
    for folder in filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)):
        for path in Path(folder).glob("libfast*.so.*"):
            if found := re.fullmatch(r"libfast(?:rtps|dds)\.so\.(\d+)\.(\d+)\.([.\d]+)", path.name):
                return int(found[1]), int(found[2]), int(found[3].partition(".")[0])
    return ()
