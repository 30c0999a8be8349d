"""`rmvb replay`: publishes a bag's messages on ROS 2 topics."""

from __future__ import annotations

import logging
from argparse import Namespace
from functools import partial

from rmvb_ros.cli import console
from rmvb_ros.io.recordings.bags import Bag


def run(args: Namespace) -> int:
    bag = Bag(args.bag, console.warn)
    topics = bag.choose_topics(args.topic or bag.scan_topics)
    # Imported last, so that a bad bag is reported even if ROS is not installed.
    from rmvb_ros.node.replay import replay

    say = partial(console.notify, logging.INFO)
    replay(bag, topics, rate=args.rate, loop=args.loop, wait=not args.no_wait, say=say)
    return 0
