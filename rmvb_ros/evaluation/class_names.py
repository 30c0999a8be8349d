"""Maps the class names of public data sets to the tracker's kinds."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from rmvb_ros.core.classes import UNKNOWN

_NAMES = {
    "pedestrian": """person people adult child ped person_sitting person_(sitting)
        pedestrian_with_object""",
    "two_wheeler": """bicycle bike cyclist bicyclist motorcycle motorbike motorcyclist moped rider
        scooter motorized_scooter motorized_two_wheeler""",
    "car": "van vehicle regular_vehicle passenger_car pickup_truck suv",
    "large_vehicle": """truck lorry bus trailer tram train box_truck truck_cab semi_truck school_bus
        articulated_bus vehicular_trailer medium_sized_truck construction_vehicle construction""",
}
_KINDS = {name: kind for kind, names in _NAMES.items() for name in (kind, *names.split())}


@lru_cache(maxsize=1024)
def plain_name(name: str) -> str:
    """Returns `name` in lower case, with underscores between words and no Latin accents."""
    letters = unicodedata.normalize("NFKD", name).casefold().replace("\u0131", "i")  # Turkish.
    letters = re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", letters)
    return re.sub(r"[\s-]+", "_", letters)


def our_kind(name: str) -> str:
    """The kind for a class name. An unknown name is returned in lower case."""
    # Waymo has TYPE_VEHICLE, and nuScenes vehicle.bus.rigid and human.pedestrian.adult.
    group, _, rest = plain_name(name).removeprefix("type_").partition(".")
    word = rest.partition(".")[0] if rest and group in ("vehicle", "human") else group + rest
    return _KINDS.get(word, unicodedata.normalize("NFC", name.lower()) or UNKNOWN)
