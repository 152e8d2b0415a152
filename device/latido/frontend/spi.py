"""The SPI front-end: turns the sampler's batches into blocks, and keeps its timing figures."""

import logging
import statistics
from bisect import bisect_left
from collections import Counter, deque
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from latido.domain.errors import RefusedError
from latido.domain.signal import UNIT_RATE_HZ, Block, SampleFlag
from latido.frontend.checks import LeadOffFilter, StuckCheck
from latido.frontend.port import FrontendHealth, describe_counts
from latido.frontend.sampler import BATCH_SAMPLES, HEADER, Plan
from latido.frontend.settings import BatterySettings, FrontendSettings
from latido.frontend.supervisor import Supervisor

_SAMPLE = np.dtype([("index", "<i8"), ("count", "<u2"), ("loose", "u1"), ("late_us", "<u4")])
_MAX_HELD = 18
"""The longest hole, 50 ms, that is filled with the value before. A QRS could hide in more."""
_LATE_BIN_US = 5
_BATTERY_READINGS = 10 * UNIT_RATE_HZ // BATCH_SAMPLES
_CELL_V = (2.5, 4.6)
"""Outside this no Pi is running from one cell, so the divider is loose or wrong."""

log = logging.getLogger(__name__)


class Timeline:
    """Lays samples out by their indices, and accounts for every tick."""

    def __init__(self) -> None:
        self.next_index = 0
        self.taken = 0
        self.late_max_us = 0
        # By bin. They stay few, since a conversion is never later than a whole tick.
        self._lateness: Counter[int] = Counter()
        self._last: NDArray[np.void] = np.empty(0, _SAMPLE)

    def place(self, packed: bytes) -> list[Block]:
        """Blocks in which short holes are filled and flagged; a long hole lies between two."""
        samples = np.frombuffer(packed, _SAMPLE)
        late_us = samples["late_us"]
        self._lateness.update((late_us // _LATE_BIN_US).tolist())
        self.late_max_us = max(self.late_max_us, *late_us.tolist())

        start, stop = self.next_index, int(samples["index"][-1]) + 1
        if stop - start == len(samples):
            blocks = [Block(start, samples["count"].astype(np.float32), samples["loose"].copy())]
        else:
            joined = np.concatenate([self._last, samples])
            runs = np.split(joined, np.flatnonzero(np.diff(joined["index"]) > _MAX_HELD + 1) + 1)
            blocks = [_fill(run).cut(start, stop) for run in runs if run["index"][-1] >= start]
        self.next_index, self._last = stop, samples[-1:]
        self.taken += len(samples)
        return blocks

    def lateness_ms(self, *quantiles: float) -> list[float]:
        """Upper bounds on how late those shares of the conversions were."""
        bins = sorted(self._lateness)
        counts = list(accumulate(self._lateness[each] for each in bins))
        reached = [bins[bisect_left(counts, share * counts[-1])] for share in quantiles]
        return [min((each + 1) * _LATE_BIN_US, self.late_max_us) / 1000 for each in reached]


def _fill(run: NDArray[np.void]) -> Block:
    index = np.arange(run["index"][0], run["index"][-1] + 1)
    held = run[np.searchsorted(run["index"], index, "right") - 1]
    flags = held["loose"] | (held["index"] != index) * np.uint8(SampleFlag.MISSED)
    return Block(int(index[0]), held["count"].astype(np.float32), flags)


class SpiFrontend:
    """An MCP3208 or MCP3008, read by the sampler process. `stand_in` is as in `Plan`."""

    live = True

    def __init__(
        self,
        settings: FrontendSettings,
        battery: BatterySettings,
        stand_in: tuple[str, int] | None = None,
    ) -> None:
        if battery.channel == settings.channel:
            raise RefusedError(
                f"[battery] channel and [frontend] channel are both {settings.channel}; "
                "give the battery a channel of its own"
            )
        self.info = describe_counts(settings)
        self._plan = Plan(
            rate_hz=UNIT_RATE_HZ,
            spi_bus=settings.spi_bus,
            spi_device=settings.spi_device,
            bits=settings.adc.bits,
            channel=settings.channel,
            battery_channel=battery.channel,
            lead_off_pins=settings.lead_off_pins,
            stand_in=stand_in,
        )
        self._supervisor = Supervisor(self._plan)
        self._timeline, self._leads, self._stuck = Timeline(), LeadOffFilter(), StuckCheck()
        self._pending: deque[Block] = deque()
        self._cell_v_per_count = settings.full_scale_v / settings.levels * battery.divider
        self._battery_counts: tuple[int, ...] = ()
        self._realtime: bool | None = None
        self._pins_open: bool | None = None

    def start(self) -> None:
        """Start the sampler, and wait for its first samples."""
        batch = self._supervisor.start()
        _, _, realtime, pins_open = HEADER.unpack_from(batch)
        if not realtime:
            log.warning(
                "the sampler has no real-time priority or locked memory, so it may miss ticks; "
                "run Latido as its systemd service, which grants both"
            )
        if self._plan.lead_off_pins and not pins_open:
            log.warning(
                "the lead-off pins cannot be opened, so loose electrodes are judged from the "
                "signal alone; install python3-lgpio and check [frontend] lead_off_pins"
            )
        self._take(batch)

    def read(self, timeout_s: float) -> Block | None:
        """The next samples, or None if none came in time."""
        if not self._pending and (batch := self._supervisor.read(timeout_s)):
            self._take(batch)
        return self._pending.popleft() if self._pending else None

    def health(self) -> FrontendHealth:
        """How sampling has gone."""
        timeline = self._timeline
        taken, due = timeline.taken, timeline.next_index
        if not taken:
            return FrontendHealth(fault=self._supervisor.fault)
        late_p50_ms, late_p99_ms = timeline.lateness_ms(0.5, 0.99)
        fault = self._supervisor.fault or self._stuck.fault
        return FrontendHealth(
            rate_hz=UNIT_RATE_HZ * taken / due,
            missed=due - taken,
            late_p50_ms=late_p50_ms,
            late_p99_ms=late_p99_ms,
            late_max_ms=timeline.late_max_us / 1000,
            restarts=self._supervisor.restarts,
            realtime=self._realtime,
            lead_off_pins=self._pins_open,
            battery_v=None if fault else self._battery_v(),
            fault=fault,
            pid=self._supervisor.pid,
        )

    def close(self) -> None:
        """End the sampler."""
        self._supervisor.close()

    def _take(self, batch: bytes) -> None:
        _, battery_count, self._realtime, self._pins_open = HEADER.unpack_from(batch)
        for block in self._timeline.place(batch[HEADER.size :]):
            self._pending.append(self._leads.steady(block))
            self._stuck.observe(block)
        readings = (*self._battery_counts, battery_count)[-_BATTERY_READINGS:]
        self._battery_counts = () if self._stuck.fault else readings

    def _battery_v(self) -> float | None:
        """The median of ten seconds, so that the dip under a burst of Wi-Fi shuts nothing down."""
        counts = self._battery_counts
        if len(counts) < _BATTERY_READINGS // 2:
            return None
        volts = statistics.median(counts) * self._cell_v_per_count
        return volts if _CELL_V[0] <= volts <= _CELL_V[1] else None
