"""Configures Fast DDS for large clouds, unless the user has configured DDS.

Everything that a process publishes to its own machine passes through one shared-memory segment of
512 kB. A larger cloud overwrites unread messages. A reliable topic such as /tf then stops until
its next heartbeat, up to 3 s later.
"""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile

USUAL_SEGMENT = 512 * 1024
"""The default segment size of Fast DDS, bytes."""
REMEDY = (
    "Fast DDS gives a publisher 0.5 MB of shared memory, which is too little for larger clouds. "
    "Start the publisher as `ros2 run rmvb_ros with_large_clouds COMMAND`, or give its own profile "
    "a segment as in rmvb_ros's config/large_clouds.xml."
)

_SEGMENT = 32 * 1024**2
"""The segment size in bytes, which holds five sweeps of a 128-beam lidar."""
_SHARED_MEMORY = "/dev/shm"
_PROFILE_VARIABLES = {2: "FASTRTPS_DEFAULT_PROFILES_FILE", 3: "FASTDDS_DEFAULT_PROFILES_FILE"}
"""The environment variable that names a profile, for each major version of Fast DDS. With version 3
(Kilted), ROS warns if the variable of version 2 is set."""
_OTHER_VARIABLES = "FASTDDS_BUILTIN_TRANSPORTS", "ROS2_EASY_MODE"
_DEFAULT_FILES = "DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"
_FIRST_TO_FIND_ITS_PORT = 2, 14, 1
"""In earlier versions, a reader without a port gets the port of the first process on the machine.
"""

# The built-in transports are kept, so that ROS's discovery settings still apply. Fast DDS uses the
# first segment that is listed.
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
def room_for_large_clouds(udp_topics: Sequence[str] = ()) -> Iterator[None]:
    """Nodes that are created in this block get a large segment.

    Args:
        udp_topics: full names of topics to receive by UDP, bypassing their publishers' segments.
    """
    with ExitStack() as stack:
        if segment := _segment_size():
            readers = (_READER_BY_UDP.format(topic=name) for name in udp_topics)
            with suppress(OSError):  # If this fails, Fast DDS cannot use shared memory either.
                file = stack.enter_context(NamedTemporaryFile("w", dir=_SHARED_MEMORY))
                file.write(_PROFILE.format(segment=segment, readers="".join(readers)))
                file.flush()
                for major in _fast_dds_version()[:1] or _PROFILE_VARIABLES:
                    name = _PROFILE_VARIABLES[major]
                    os.environ[name] = file.name
                    stack.callback(os.environ.pop, name)
        yield


def run_with_large_clouds() -> str:
    """`with_large_clouds COMMAND`: runs the command with a large segment, or returns an error."""
    command = sys.argv[1:]
    if not command or command[0].startswith("-"):
        return "usage: with_large_clouds COMMAND [ARGUMENT]..."
    with room_for_large_clouds():
        try:  # The command replaces this process, so the small profile file is not deleted.
            os.execvp(command[0], command)
        except OSError as error:
            return f"error: cannot run {command[0]}: {error.strerror}"


def pose_topics_by_udp(arguments: Sequence[str]) -> list[str]:
    """`tf` and `odom`, at the root and in each namespace that the command line names.

    A profile needs the full topic name, and is read before any topic can be discovered.
    """
    # A discovery server on this machine holds the port that these readers would be given.
    if os.environ.get("ROS_DISCOVERY_SERVER") or _fast_dds_version() < _FIRST_TO_FIND_ITS_PORT:
        return []
    names = re.findall(r"\w+(?:/\w+)*", " ".join(arguments), re.ASCII)
    paths = [PurePosixPath("/", name, "tf") for name in ("", *names)]
    spaces = {space for path in paths for space in path.parents}
    return sorted(str(space / leaf) for space in spaces for leaf in ("tf", "odom"))


def _segment_size() -> int:
    """The segment size in bytes that one process may use, or 0 to leave DDS unchanged."""
    if _is_set_up_by_user() or not Path(_SHARED_MEMORY).is_dir():
        return 0
    # Docker's default is 64 MB in total, and a process that exceeds it is killed.
    size = min(_SEGMENT, shutil.disk_usage(_SHARED_MEMORY).free // 4)
    return size if size > USUAL_SEGMENT else 0


def _is_set_up_by_user() -> bool:
    return (
        "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")
        or any(map(os.environ.get, (*_PROFILE_VARIABLES.values(), *_OTHER_VARIABLES)))
        or any(map(os.path.exists, _DEFAULT_FILES))
    )


def _fast_dds_version() -> tuple[int, ...]:
    """The version of the library that ROS will load, or () if it is not found or not 2 or 3."""
    for folder in filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)):
        for path in Path(folder).glob("libfast*.so.*"):
            if found := re.match(r"libfast(?:rtps|dds)\.so\.([23])\.(\d+)\.(\d+)", path.name):
                return tuple(map(int, found.groups()))
    return ()
