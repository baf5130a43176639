"""A job's CSI links: their spectra, and what the summary says of them and of their set-up."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from itertools import chain, groupby
from operator import itemgetter
from typing import Any

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import SLICE_NS, CsiSource
from wifi_tracking.pipelines import slips
from wifi_tracking.pipelines.tracking_job import TrackingJob
from wifi_tracking.records import CsiBlock, DopplerSpectrum
from wifi_tracking.tracking.consistency import LinkAgreement

TURN_NS = 100 * SLICE_NS  # for a job's files
FILE_BATCH = 64  # spectra


class CsiLinks:
    def __init__(self, job: TrackingJob, settings: DopplerSettings) -> None:
        self._job = job
        self.extractor = DopplerExtractor(job.site, settings)
        self._site = job.site.heard_by("csi")
        fixed = tuple(one for one in self._site.receivers if not one.on_robot)
        self._fixed = replace(self._site, receivers=fixed)
        starts = job.settings.starts
        start = (float(starts[0][0]), float(starts[0][1])) if len(starts) == 1 else None
        self._agreement = LinkAgreement(self._fixed, start)
        self._signed: Counter[str] = Counter()

    def spectra(self, blocks: Iterable[CsiBlock], turn_ns: int = 0) -> Iterator[DopplerSpectrum]:
        """Give `turn_ns` if the links take turns with slices of that length, as files do.

        Long slices are much the faster. Their spectra are put back in the order in which a node
        would get them, on which the tracker's result depends when a link drops out.
        """
        if not turn_ns:
            return chain.from_iterable(self._noted(self._push(block)) for block in blocks)
        self._job.batch = FILE_BATCH
        return chain.from_iterable(map(self._noted, self._reordered(blocks, turn_ns)))

    def _noted(self, spectra: list[DopplerSpectrum]) -> list[DopplerSpectrum]:
        for spectrum in spectra:
            self._signed[spectrum.receiver] += spectrum.signed
            self._agreement.push(spectrum)
        return spectra

    def _reordered(
        self, blocks: Iterable[CsiBlock], turn_ns: int
    ) -> Iterator[list[DopplerSpectrum]]:
        for _, turn in groupby(blocks, lambda block: int(block.stamp_ns[0]) // turn_ns):
            ready = []
            for block in turn:
                ready += [(self._ready_slice(one, block), one) for one in self._push(block)]
            yield [one for _, one in sorted(ready, key=itemgetter(0))]

    def _push(self, block: CsiBlock) -> list[DopplerSpectrum]:
        spectra = self.extractor.push(block)
        self._job.observation.add(block, self.extractor.motions)
        return spectra

    def _ready_slice(self, spectrum: DopplerSpectrum, block: CsiBlock) -> int:
        """Which of a node's short slices holds the first packet past the spectrum's window."""
        at = block.stamp_ns.searchsorted(spectrum.stamp_ns + (self.extractor.window_ns + 1) // 2)
        return int(block.stamp_ns[min(int(at), len(block) - 1)]) // SLICE_NS

    def report(self, source: CsiSource) -> dict[str, Any]:
        """The summary's `links`, `link_agreement` and `warnings`, once all has been read."""
        observation, names = self._job.observation, self._site.receiver_names
        links = {
            name: {
                "file": source.files.get(name, source.paths[0]),
                **observation.link_facts(name, spectra=True),
                "spectra": self._job.measurements[name],
                "signed_spectra": self._signed[name],
            }
            for name in names
        }
        warnings = [
            *slips.unit_warnings(self._fixed),
            *slips.file_warnings(source),
            *observation.warnings(names, spectra=True),
        ]
        # A robot's echo is a second motion, which the check would take for a slip.
        agreement = None if self._job.robot else self._agreement.result()
        # Several targets, too, leave no one motion that fits.
        if agreement and (agreement.slip or self._job.most_at_once < 2):
            warnings += slips.agreement_warnings(agreement, self._fixed, source)
        return {
            "links": links,
            "link_agreement": asdict(agreement) if agreement else None,
            "warnings": warnings,
        }

    def refusal(self, skipped: Counter[str]) -> InputError:
        """Why no link gave a spectrum."""
        observation = self._job.observation
        best = max(map(observation.rate, self._site.receiver_names), key=lambda r: r.sustained_hz)
        reasons = "".join(f", {count} {what}" for what, count in skipped.items())
        remedy = best.advice
        if best.follows or not best.mean_hz:
            remedy = "check the stamps and the site's transmitter, and record for 2 s or more"
        return InputError(
            f"no window could be filled from {observation.packets.total()} packets in "
            f"{observation.duration_s:.3g} s{reasons}, so 0% of the time could be seen well "
            f"enough to track; {remedy}"
        )
