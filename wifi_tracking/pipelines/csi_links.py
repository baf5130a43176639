"""A job's CSI links: their spectra, and what the summary says of them and of their set-up."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.pipelines import slips
from wifi_tracking.pipelines.tracking_job import TrackingJob
from wifi_tracking.records import CsiBlock, DopplerSpectrum
from wifi_tracking.tracking.consistency import LinkAgreement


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

    def spectra(self, blocks: Iterable[CsiBlock]) -> Iterator[DopplerSpectrum]:
        for block in blocks:
            spectra = self.extractor.push(block)
            self._job.observation.add(block, self.extractor.motions)
            for spectrum in spectra:
                self._signed[spectrum.receiver] += spectrum.signed
                self._agreement.push(spectrum)
                yield spectrum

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
        agreement = self._agreement.result()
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
