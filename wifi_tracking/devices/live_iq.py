"""A live radio, read on a thread of its own so that processing never holds it up."""

import queue
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.iq_source import IqSettings
from wifi_tracking.radar.records import IqBlock, samples_to_ns
from wifi_tracking.settings import setting

BLOCK_S = 0.02
MOST_QUEUED_BYTES = 200_000_000
POLL_S = 0.1


@dataclass(frozen=True)
class LiveSettings(IqSettings):
    zmq_socket: str = setting(
        "sub", "For GNU Radio's PUB, PUSH or REP sink.", choices=("sub", "pull", "req")
    )
    gain_db: tuple[float, ...] = setting(
        (), "SoapySDR gain: one for all, or one per channel. Empty: as it is.", "dB", (-50.0, 150.0)
    )
    antenna: str = setting("", "SoapySDR antenna port, such as RX2. Empty: as it is.")
    timeout_s: float = setting(
        10.0, "Silence after which a command stops listening.", "s", (0.1, 3600.0)
    )


class Radio(Protocol):
    rate_hz: float
    carrier_hz: float | None
    warnings: list[str]

    def read(self, timeout_s: float) -> list[tuple[int | None, np.ndarray]]:
        """Runs of samples, each after so many were lost; None if it is unknown how many."""

    def close(self) -> None: ...


class LiveIq:
    """What does not fit in the queue is dropped, and shows as a gap like any other."""

    bag = None

    def __init__(self, radio: Radio, name: str, timeout_s: float) -> None:
        self._radio = radio
        self._name = name
        self._timeout_s = timeout_s
        self.warnings = radio.warnings
        self._queue: queue.Queue[IqBlock] = queue.Queue()
        self._error: Exception | None = None
        self._stop = threading.Event()
        self._runs: list[np.ndarray] = []
        self._first = self._index = 0  # of the runs not yet queued, and of the next sample
        self._origin_ns: int | None = None
        self._thread = threading.Thread(target=self._pump, daemon=True)
        self._thread.start()

    def poll(self, timeout_s: float = 0.0) -> IqBlock | None:
        try:
            return self._queue.get(timeout=timeout_s)
        except queue.Empty:
            if self._error:
                raise self._error from None
            return None

    def __iter__(self) -> Iterator[IqBlock]:
        """Blocks, until the radio falls silent."""
        heard_at = time.monotonic()
        try:
            while time.monotonic() < heard_at + self._timeout_s:
                if (block := self.poll(POLL_S)) is not None:
                    yield block
                    heard_at = time.monotonic()
        finally:
            self.close()
        if self._origin_ns is None:
            raise InputError(
                f"no samples came from {self._name} in {self._timeout_s:g} s; "
                "check that it runs, and the setting zmq_socket"
            )

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _pump(self) -> None:
        try:
            while not self._stop.is_set():
                runs = self._radio.read(POLL_S)
                for lost, samples in runs:
                    self._take(lost, samples)
                if not runs or self._index - self._first >= BLOCK_S * self._radio.rate_hz:
                    self._flush()
        except Exception as error:  # handed to the thread that polls
            self._flush()
            self._error = error
        finally:
            self._radio.close()

    def _take(self, lost: int | None, samples: np.ndarray) -> None:
        rate_hz = self._radio.rate_hz
        began_ns = time.time_ns() - samples_to_ns(len(samples), rate_hz)
        if self._origin_ns is None:
            self._origin_ns = began_ns
        elif lost != 0:
            self._flush()
            by_clock = round((began_ns - self._origin_ns) * rate_hz / 1e9) - self._index
            self._first = self._index = self._index + (lost or max(by_clock, 1))
        self._runs.append(samples)
        self._index += len(samples)

    def _flush(self) -> None:
        if self._runs and self._origin_ns is not None:
            samples, radio = np.concatenate(self._runs), self._radio
            stamp_ns = self._origin_ns + samples_to_ns(self._first, radio.rate_hz)
            if self._queue.qsize() * samples.nbytes < MOST_QUEUED_BYTES:
                block = IqBlock(stamp_ns, self._first, radio.rate_hz, radio.carrier_hz, samples)
                self._queue.put(block)
        self._runs, self._first = [], self._index
