"""Compares the reader of serialised /tf messages with rosbags' serialiser."""

import pytest

from rmvb_ros.frontend.transforms.buffer import links_of
from rmvb_ros.frontend.transforms.serialised_links import links_in

robots = pytest.importorskip("robots", reason="its messages need rmvb_ros[offline]")

KIND = "tf2_msgs/msg/TFMessage"


@pytest.fixture(scope="module")
def message():
    """Frame names of every length up to eight, so that every amount of padding occurs."""
    log = robots.Log()
    for n in range(64):
        log.link(n / 7, "/" + "p" * (n % 8), "c" * (n // 8), robots.pose(n, -n, 2, (n, 9, -n)))
    links = [robots.STORE.deserialize_cdr(each.data, KIND).transforms[0] for each in log.entries]
    return robots.STORE.types[KIND](links)


@pytest.mark.parametrize("little_endian", [True, False])
def test_it_reads_what_was_written(message, little_endian):
    data = bytes(robots.STORE.serialize_cdr(message, KIND, little_endian=little_endian))
    assert list(links_in(data)) == list(links_of(message))


def test_a_message_cut_short_ends_in_an_invalid_link(message):
    data, whole = bytes(robots.STORE.serialize_cdr(message, KIND)), list(links_of(message))
    for length in range(300):
        *links, last = links_in(data[:length])
        assert links == whole[: len(links)]
        assert last == ("", "", 0, (0.0,) * 7)
