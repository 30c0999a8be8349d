"""Chooses each sensor's preset for `auto`, and warns about a raw sensor without a preset."""

from __future__ import annotations

from collections import deque

from rmvb_ros.config import AUTO, for_sensor, is_chosen, with_preset
from rmvb_ros.config.schema import Config
from rmvb_ros.core.errors import MAX_POINTS, ConfigError
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.frontend.notices import Notices
from rmvb_ros.frontend.profile import Profile
from rmvb_ros.frontend.reading import Reading

_LONGEST_HOLD = 2 * SECOND
_MOST_HELD = 500
_TUNING = ("objects.moving_only", "objects.typical_size", "objects.kinds", "sensor.model")
"""If the user has set one of these parameters, there is no warning about a missing preset."""


class Presets:
    """A queue that keeps scans in order, and holds them while a preset is being chosen."""

    def __init__(self, config: Config, notices: Notices) -> None:
        self.config = config
        """The user's parameters, combined with the presets that have been chosen."""
        self._asked = config
        self._notices = notices
        self.held: deque[Reading] = deque()
        """The scans that have not been released yet."""
        self._seen: set[str] = set()
        self._choosing: dict[str, Profile] = {}
        self._without_preset: dict[str, Profile] = {}
        self._choices: list[tuple[str, str]] = []
        """Pairs of a preset and its sensor's name. An empty name means all sensors."""

    def add(self, reading: Reading) -> None:
        name = reading.sensor
        self.held.append(reading)
        if name not in self._seen:
            self._add_sensor(name)
        if name in self._choosing:
            self._choosing[name].add(reading)
        elif (profile := self._without_preset.get(name)) is not None:
            profile.add(reading)
            if profile.is_complete:
                self._advise(name)

    def release(self, now: int | None) -> Reading | None:
        """The next scan to be tracked, if any. `now` is None at the end of a recording."""
        if now is None:
            for name in list(self._without_preset):
                self._advise(name)
        if seen := {name: profile for name, profile in self._choosing.items() if profile}:
            if not all(each.is_complete for each in seen.values()) and self._may_hold(now):
                return None
            # The sensor with the most points sets the global preset. Others get per-sensor presets.
            for name in sorted(seen, key=lambda name: -seen[name].size):
                self._choose(name)
        return self.held.popleft() if self.held else None

    def reconfigure(self, config: Config) -> None:
        """Applies live changes. `config` may or may not include the presets chosen so far."""
        self.config = config
        for preset, name in self._choices:
            self.config = with_preset(self.config, preset, name)

    def _add_sensor(self, name: str) -> None:
        self._seen.add(name)
        own = for_sensor(self._asked, name)
        is_tuned = own.sensor.sees_surfaces or any(is_chosen(own, each) for each in _TUNING)
        if own.origin.preset == AUTO:
            self._choosing[name] = Profile(own.doppler)
        elif not (own.origin.preset or is_tuned):
            self._without_preset[name] = Profile(own.doppler)

    def _may_hold(self, now: int | None) -> bool:
        if now is None or not self.held:
            return now is not None
        first, last = self.held[0], self.held[-1]
        waited = max(abs(now - first.arrival), abs(last.time - first.time))
        points = sum(len(reading.cloud.points) for reading in self.held)
        return waited < _LONGEST_HOLD and len(self.held) < _MOST_HELD and points < MAX_POINTS

    def _choose(self, name: str) -> None:
        profile = self._choosing.pop(name)
        preset = profile.preset
        is_first = self.config.origin.preset == AUTO
        choice = preset, "" if is_first else name
        try:
            if preset != for_sensor(self.config, name).origin.preset:
                self.config = with_preset(self.config, *choice)
                self._choices.append(choice)
        except ConfigError as error:
            self._notices.warn(
                f"{name} looks like {preset}, but that preset cannot be used: {error}"
            )
            return
        chosen = f"the preset {preset}" if preset else "no preset (filtered detections)"
        self._notices.inform(f"Chose {chosen} for {name}: {profile}")

    def _advise(self, name: str) -> None:
        profile = self._without_preset.pop(name)
        if profile and profile.is_raw:
            self._notices.warn(
                f"{name} looks like a raw sensor ({profile}) but has no preset, so walls and "
                f"posts will get tracks. Set the preset to {profile.preset}, or to {AUTO}"
            )
