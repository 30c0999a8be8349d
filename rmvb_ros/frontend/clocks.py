"""Converts all sensors' stamps to one clock, and distinguishes time jumps from wrong stamps.

A scan whose stamp jumps is held until the sensor's next scan. If the next stamp continues from the
new time, the jump is real. Otherwise the held scan is dropped.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass

from rmvb_ros.frontend.decoding.stamps import JUMP, OTHER_CLOCK, SECOND, on_other_clock
from rmvb_ros.frontend.notices import Drop, Notices
from rmvb_ros.frontend.reading import Reading

_DRIFT = 1e-3
"""The maximum rate at which a clock's offset is adjusted, in seconds per second."""
_STUCK_SCANS = 10
_STUCK_TIME = 2 * SECOND


@dataclass
class _Sensor:
    first_stamp: int
    stamp: int
    """The sensor's newest accepted stamp."""
    arrival: int
    """The arrival time of that stamp."""
    offset: int = 0
    """The offset from the sensor's clock to the shared clock."""
    period: int = 0
    repeats: int = 0
    repeating_for: int = 0
    suspect: Reading | None = None

    @property
    def time(self) -> int:
        return self.stamp + self.offset

    @property
    def tolerance(self) -> int:
        return max(JUMP, 3 * self.period)

    @property
    def is_stuck(self) -> bool:
        return self.repeats >= _STUCK_SCANS and self.repeating_for > _STUCK_TIME

    def jumps(self, reading: Reading) -> bool:
        step = reading.stamp - self.stamp
        if step < 0:
            return -step > self.tolerance or reading.stamp == self.first_stamp
        return step - max(reading.arrival - self.arrival, 0) > self.tolerance

    def confirms(self, suspect: Reading, following: Reading) -> bool:
        if suspect.stamp < self.stamp:
            return suspect.stamp <= following.stamp < self.stamp
        return abs(following.stamp - suspect.stamp) < abs(following.stamp - self.stamp)

    def advance(self, reading: Reading) -> None:
        step = reading.stamp - self.stamp
        waited = max(reading.arrival - self.arrival, 0)
        if step > 0:
            self.period += (min(step, 3 * self.period) - self.period) // 4 if self.period else step
            self.repeats = self.repeating_for = 0
        else:
            self.repeats += 1
            self.repeating_for += waited
            self.offset += waited if self.is_stuck else 0
        self.stamp = reading.stamp
        self.arrival = reading.arrival


class Clocks:
    """Gives each reading its `time` and `run`."""

    def __init__(self, notices: Notices) -> None:
        self.run = 0
        self._notices = notices
        self._sensors: dict[str, _Sensor] = {}

    def add(self, reading: Reading) -> list[Reading]:
        """Adds a reading, and returns the readings that now have a time on the shared clock.

        A reading whose stamp jumps is held. It is returned later if the jump is accepted.
        """
        settled = []
        sensor = self._sensors.get(reading.sensor)
        if sensor and sensor.suspect:
            if sensor.confirms(sensor.suspect, reading):
                settled = self._accept_jump(sensor, sensor.suspect)
            else:
                self._reject_jump(sensor, sensor.suspect)
            sensor = self._sensors[reading.sensor]
        if sensor and sensor.jumps(reading):
            sensor.suspect = reading
            return settled
        return [*settled, self._settle(reading)]

    def expire(self, now: int | None) -> list[Reading]:
        """Accepts or drops held readings whose sensor has sent no further scan before `now`.

        `now` is None at the end of the input. Returns the accepted readings.
        """
        for sensor in self._sensors.values():
            suspect = sensor.suspect
            if suspect and (now is None or abs(now - suspect.arrival) > sensor.tolerance):
                step = suspect.stamp - sensor.stamp
                if step > 0 or (step < -OTHER_CLOCK and now is not None):
                    return self._accept_jump(sensor, suspect) + self.expire(now)
                if now is None:
                    self._reject_jump(sensor, suspect)
        return []

    def may_be_overtaken(self, reading: Reading) -> bool:
        """Whether another sensor that was recently active may still send an earlier scan."""
        return any(
            name != reading.sensor
            and sensor.time + sensor.period // 2 < reading.time
            and reading.time - sensor.time < OTHER_CLOCK + sensor.tolerance
            for name, sensor in self._sensors.items()
        )

    def clear(self) -> None:
        self._sensors.clear()

    def _settle(self, reading: Reading) -> Reading:
        is_new = reading.sensor not in self._sensors
        if is_new:
            self._sensors[reading.sensor] = _Sensor(reading.stamp, reading.stamp, reading.arrival)
        sensor = self._sensors[reading.sensor]
        if reading.stamp >= sensor.stamp:
            sensor.advance(reading)
            self._align(sensor, reading.sensor, is_new)
        if sensor.is_stuck:
            self._notices.warn(
                f"{reading.sensor}: its stamp does not advance; using the time of arrival"
            )
        reading.time = reading.stamp + sensor.offset
        reading.run = self.run
        return reading

    def _align(self, sensor: _Sensor, name: str, is_new: bool) -> None:
        other = self._latest_other(sensor)
        if other is None:
            return
        error = other.time + sensor.arrival - other.arrival - sensor.time
        # A sensor that is suddenly ahead has passed a gap in the data. The other sensors will reach
        # the same gap, so its offset is not changed.
        if on_other_clock(sensor.time, sensor.arrival, other.time, other.arrival):
            if is_new or error > 0:
                sensor.offset += error
                self._notices.warn(
                    f"{name} is stamped by another clock than the other sensors; "
                    "matching them by time of arrival"
                )
        elif sensor.offset:
            most = int(_DRIFT * sensor.period)
            sensor.offset += min(max(error, -most), most)

    def _latest_other(self, sensor: _Sensor) -> _Sensor | None:
        others = (other for other in self._sensors.values() if other is not sensor)
        return max(others, key=lambda other: other.time, default=None)

    def _accept_jump(self, sensor: _Sensor, suspect: Reading) -> list[Reading]:
        sensor.suspect = None
        other = self._latest_other(sensor)
        if sensor.offset and other and abs(other.time - sensor.time) < OTHER_CLOCK:
            # Only this sensor's own clock has jumped, as when it is switched off and on.
            del self._sensors[suspect.sensor]
        elif suspect.stamp < sensor.stamp:
            back = (sensor.stamp - suspect.stamp) / SECOND
            self._notices.say(
                logging.WARNING,
                f"Time jumped back {back:.1f} s on {suspect.topic}; restarting all tracks",
            )
            held = [other.suspect for other in self._sensors.values() if other.suspect]
            self.run += 1
            self.clear()
            return [self._settle(reading) for reading in (suspect, *held)]
        return [self._settle(suspect)]

    def _reject_jump(self, sensor: _Sensor, suspect: Reading) -> None:
        sensor.suspect = None
        step = suspect.stamp - sensor.stamp
        cause = Drop.LATE if -OTHER_CLOCK <= step < 0 else Drop.WILD_STAMP
        reason = f"its stamp jumps by {step / SECOND:+.3f} s, and no later scan confirms the jump"
        self._notices.drop(cause, suspect.topic, reason, suspect.arrival)
