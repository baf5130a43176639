"""One of each spectrum from the topics `echoes` and `doppler`, with its phases where it has any."""

from collections.abc import Callable

from wifi_tracking.records import DopplerSpectrum

# How long a plain spectrum waits for its twin. Counted in ticks of a quarter of a second and not by
# the clock, so that a stalled computer does not use the time up.
FIRST_TICKS = 3
LATER_TICKS = 16  # of a receiver that has had twins; DDS can take 3 s to send a lost one again
MOST_REMEMBERED = 8000

_Key = tuple[str, int]


class SpectrumChoice:
    """The Doppler node sends each spectrum on both topics, which overtake each other.

    A radar or an old bag has only `doppler`. Each method returns the spectra to track, in order.
    """

    def __init__(self, may_echo: Callable[[str], bool]) -> None:
        """`may_echo` says whether anything could send a receiver's spectra on `echoes`."""
        self._may_echo = may_echo
        self._echoing: dict[str, bool] = {}  # by receiver, once that is known
        self._held: dict[_Key, tuple[int, DopplerSpectrum]] = {}  # with the tick of its arrival
        self._passed: dict[_Key, bool] = {}  # whose twin has not come: whether it was an echo
        self._ticks = 0

    def push_echo(self, spectrum: DopplerSpectrum) -> list[DopplerSpectrum]:
        self._echoing[spectrum.receiver] = True
        if self._held.pop((spectrum.receiver, spectrum.stamp_ns), None):
            return [spectrum]
        return self._pass(spectrum, is_echo=True)

    def push_plain(self, spectrum: DopplerSpectrum) -> list[DopplerSpectrum]:
        key, name = (spectrum.receiver, spectrum.stamp_ns), spectrum.receiver
        if self._passed.get(key) or not (self._echoing.get(name, True) and self._may_echo(name)):
            return self._pass(spectrum, is_echo=False)
        self._held[key] = self._ticks, spectrum
        return []

    def tick(self) -> list[DopplerSpectrum]:
        self._ticks += 1
        overdue = {
            name
            for (name, _), (since, _) in self._held.items()
            if self._ticks - since >= (LATER_TICKS if self._echoing.get(name) else FIRST_TICKS)
        }
        if overdue:  # the receivers that began a tick later must not be left behind
            overdue |= {name for name, _ in self._held if name not in self._echoing}
        return self._release(overdue)

    def finish(self) -> list[DopplerSpectrum]:
        return self._release({name for name, _ in self._held})

    def _release(self, receivers: set[str]) -> list[DopplerSpectrum]:
        self._echoing |= dict.fromkeys(receivers, False)
        released = [self._held.pop(key)[1] for key in list(self._held) if key[0] in receivers]
        return [one for spectrum in released for one in self._pass(spectrum, is_echo=False)]

    def _pass(self, spectrum: DopplerSpectrum, is_echo: bool) -> list[DopplerSpectrum]:
        key = spectrum.receiver, spectrum.stamp_ns
        if self._passed.pop(key, is_echo) != is_echo:
            return []
        self._passed[key] = is_echo
        if len(self._passed) > MOST_REMEMBERED:
            del self._passed[next(iter(self._passed))]
        return [spectrum]
