"""Fit the network of tracking/likelihoods/association.py, and rewrite its weights.

    python scripts/fit_association.py WALKS

WALKS is the folder of the WiTraj recordings. Only its circles are used, alone and in pairs, beside
simulated crowds. The diamonds and the first hundred seeds stay unseen.

The fit is noise-contrastive. Some people of a scene are given to the network, with the errors that
tracks have. It must tell the true state of one more person from states where there is nobody, and
from near misses. Its logit is then the log likelihood ratio that the tracker needs.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import expit, softmax

from wifi_tracking.csi.doppler import doppler_axis
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.experiments import composed
from wifi_tracking.pipelines.experiments.runs import people_of, spectra_of, table_of
from wifi_tracking.records import DopplerSpectrum, to_ns
from wifi_tracking.sim.crowds import crowd_scene
from wifi_tracking.tracking.calibration import calibrate, state_at
from wifi_tracking.tracking.frames import FrameAssembler
from wifi_tracking.tracking.likelihoods import association
from wifi_tracking.tracking.likelihoods.gridded import gridded
from wifi_tracking.tracking.likelihoods.table import GRID, EchoTerms, TabledLikelihood, bins_of
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.settings import TrackerSettings

UNITS, DECAY, RATE, BATCH, EPOCHS = 32, 5e-5, 0.01, 64, 20
# The states tried in a frame: the true one and its near misses, which need only rank below it; some
# at another's place, as limbs are; some with the true velocity elsewhere; the rest anywhere.
STATES, MISSES, LIMBS, ELSEWHERE = 32, 8, np.arange(8, 12), np.arange(12, 18)
MISS_MPS, MISS_M, HARD_SHARE = 0.2, 0.6, 0.5
# People, body and room of the simulated scenes.
SCENES = (
    *[(1, "person", {})] * 3,
    *[(2, "person", {})] * 8,
    *[(3, "person", {})] * 5,
    *[(people, "robot", {"wall_reflection": 0.0}) for people in (1, 2, 2)],
    *[(people, "person", {"preset": "furnished"}) for people in (1, 2, 2)],
)


def cases(walks):
    """Each case's site with a calibration, its spectra, and its people's paths."""
    site = read_site(walks / "site.yaml")
    circles = [one for name, one in composed.read_walks(walks, site).items() if "circle" in name]
    chain = composed.chained(circles)
    site = calibrate(site, chain.spectra(), chain.people[0]).response.calibrated_site()
    alone = circles + [one.backwards() for one in circles]
    for place, one in enumerate(alone + composed.pairs_of(circles, 27)):
        yield site, one.spectra(magnitude_only=place % 7 == 3), one.people
    scenes = [(count, body, {"room": room}) for count, body, room in SCENES]
    scenes += [(count, "person", any_room(k)) for k, count in enumerate((1, 2, 2, 3) * 4, 200)]
    # Magnitudes add mirror images and harmonics, and it takes lone walkers to show those up.
    scenes += [(1, "person", any_room(k, antennas)) for k, antennas in enumerate((1, 3) * 5, 300)]
    for seed, (count, body, content) in enumerate(scenes, 200):
        scene = crowd_scene(count, seed, body, duration_s=14.0, **content)
        blocks, people = list(scene.blocks()), people_of(table_of(scene.truth()))
        site, spectra = scene.site, spectra_of(scene.site, blocks)
        for path in people:
            site = calibrate(site, spectra, path).response.calibrated_site()
        yield site, spectra, people
        if seed % 3 == 0 or count == 1:
            yield site, spectra_of(site, blocks, magnitude_only=True), people
    yield from clean_cases()


def any_room(seed, antennas=3):
    """Another size of room, with other echoes, noise and band, and the radios round its edge."""
    rng = np.random.default_rng(seed)
    size = rng.uniform(5, 8, 2)
    ways = np.exp(2j * np.pi * (rng.random() + (np.arange(4) + rng.uniform(0, 0.6, 4)) / 4))
    ways = np.column_stack([ways.real, ways.imag])
    first, *rest = (size / 2 * (1 + 0.95 * ways / np.abs(ways).max(axis=1, keepdims=True))).tolist()
    site = {
        "carrier_hz": 2.437e9 if seed % 3 == 0 else 5.32e9,
        "area": {"x": [0, size.item(0)], "y": [0, size.item(1)]},
        "transmitter": {"position": first},
        "receivers": [{"name": f"rx{k}", "position": at} for k, at in enumerate(rest)],
    }
    room = {"wall_reflection": rng.uniform(0, 0.4), "floor_reflection": rng.uniform(0, 0.3)}
    radio = {"snr_db": rng.uniform(18, 30), "antennas": antennas}
    return {"site": site, "room": room, "radio": radio}


def clean_cases():
    """A bare line per target, as a radar gives after CLEAN; a third of them without a sign."""
    rng = np.random.default_rng(0)
    for seed, count in enumerate((1, 2, 2, 2, 3) * 5, 300):
        scene = crowd_scene(count, seed, duration_s=12.0)
        site, people = scene.site, people_of(table_of(scene.truth()))
        model, signed = PathSpeedModel(site), seed % 3 > 0
        axis_hz = doppler_axis(site.target, site.carrier_hz)
        width, gain_db, fading_db = rng.uniform([0.05, 45, 0], [0.15, 65, 3])
        spectra = []
        for time_s in np.arange(0.3, 11.7, 0.1):
            states = np.transpose([state_at(path, time_s, 0.4) for path in people])
            level_db = gain_db + model.level_db(states) + fading_db * rng.normal(size=count)
            heights = 10 ** (level_db / 10) * (np.hypot(*states[2:]) > 0.1)
            lines = np.exp(-(((GRID - model.predict(states)[..., None]) / width) ** 2))
            power = (heights[..., None] * lines).sum(axis=1)
            power = (power if signed else power + power[:, ::-1]) + rng.uniform(1, 1.2, len(GRID))
            for name, row in zip(site.receiver_names, power.astype(np.float32), strict=True):
                spectra.append(
                    DopplerSpectrum(to_ns(time_s), name, site.carrier_hz, 0.4, axis_hz, row, signed)
                )
        yield site, spectra, people


def examples(site, spectra, people, rng):
    """The features and what the outputs multiply, both shaped (links, rows, STATES); and whether
    someone is at the first state.
    """
    model, settings = PathSpeedModel(site), TrackerSettings()
    bare = replace(site, receivers=tuple(replace(r, calibration=None) for r in site.receivers))
    responses = AngleDelayResponse(site), AngleDelayResponse(bare)
    assembler = FrameAssembler(site, settings, Counter())
    for frame in (one for spectrum in spectra for one in assembler.push(spectrum)):
        states = [state_at(path, frame.stamp_ns / 1e9, 0.4) for path in people]
        states = [one for one in states if one is not None and np.hypot(*one[2:]) > 0.3]
        if not states:
            continue
        kind = rng.choice(3, p=[0.45, 0.4, 0.15])  # calibrated, uncalibrated, or without phases
        if kind == 2:
            plain = {link: replace(one, echo=None) for link, one in frame.spectra.items()}
            frame = replace(frame, spectra=plain)
        grid = gridded(frame, model, responses[min(kind, 1)], settings.motion_threshold_db)
        judge = association.Association(grid)
        rng.shuffle(states)
        tracked = [as_tracked(one, 0.6 if kind else 0.35, rng) for one in states]
        for hidden in range(min(2, len(states))):
            features, phasors, level_db, _ = judge.describe(tracked[hidden:])
            tried = anywhere(site, STATES, rng)
            tried[:2, LIMBS] = tracked[-1][:2, LIMBS]
            if hidden:
                tried[2:, ELSEWHERE] = states[0][2:, None]
                tried[:2, np.hypot(*(tried[:2] - states[0][:2, None])) < 0.7] += 1.4
                tried[:, :MISSES] = near_misses(model, states[0], rng)
            bins = bins_of(model, tried)
            echo = EchoTerms(grid.response, phasors, level_db, level_db, level_db)
            terms = TabledLikelihood(model, level_db).statistics(echo, tried, bins)
            terms = np.concatenate([np.ones_like(terms[:, :1]), terms], axis=1)
            features = np.take_along_axis(features, bins[:, None], axis=2)
            yield features.astype(np.float16), terms.astype(np.float16), hidden


def near_misses(model, state, rng):
    """The state itself; then others that miss its velocity, or that miss only its position."""
    misses = np.tile(state[:, None], MISSES)
    misses[2:, 1:4] += rng.normal(0, MISS_MPS, (2, 3))
    misses[:2, 4:] += rng.normal(0, MISS_M, (2, MISSES - 4))
    slopes = model.jacobian(misses[:, 4:])[..., 2:].swapaxes(0, 1)
    misses[2:, 4:] = (np.linalg.pinv(slopes) @ model.predict(state[:, None]))[..., 0].T
    return misses


def as_tracked(state, most_m, rng):
    """Samples of a track's belief: off by about as much as it is unsure."""
    sigma = np.repeat([rng.uniform(0.08, most_m), rng.uniform(0.04, 0.16)], 2)[:, None]
    return state[:, None] + sigma * (0.7 * rng.normal(size=(4, 1)) + rng.normal(size=(4, 32)))


def anywhere(site, count, rng):
    velocity = rng.uniform(0.3, 1.5, count) * np.exp(2j * np.pi * rng.random(count))
    return np.vstack([site.area.sample(count, rng), velocity.real, velocity.imag])


def loss_and_gradients(weights, features, terms, hidden):
    """Logistic loss on who is there, plus cross entropy on which of the near misses is true."""
    first, last = weights
    rows = features.astype(np.float32).swapaxes(2, 3).reshape(-1, features.shape[2])
    terms = terms.astype(np.float32).swapaxes(2, 3)
    units = np.tanh(rows @ first[:, :-1].T + first[:, -1])
    logit = ((units @ last[:, :-1].T + last[:, -1]).reshape(terms.shape) * terms).sum(axis=(1, 3))
    there = np.outer(hidden, np.arange(STATES) == 0)
    # A filter seeks out the states that fool the network, so those count for more.
    share = there.astype(float)
    share[:, MISSES:] = HARD_SHARE * softmax(logit[:, MISSES:], axis=1)
    share[:, MISSES:] += (1 - HARD_SHARE) / (STATES - MISSES)
    share[:, MISSES:] *= hidden.sum() / share[:, MISSES:].sum()  # so the logit needs no prior
    by_logit = share * (expit(logit) - there)
    ranks = softmax(logit[:, :MISSES], axis=1)
    by_logit[:, :MISSES] += hidden[:, None] * (ranks - there[:, :MISSES])
    losses = (share * (np.logaddexp(0, logit) - there * logit)).sum(), -hidden @ np.log(ranks[:, 0])
    by_output = (by_logit.astype(np.float32)[:, None, :, None] * terms).reshape(len(rows), -1)
    by_units = (by_output @ last[:, :-1]) * (1 - units * units)
    gradients = [
        np.column_stack([after.T @ before, after.sum(axis=0)]) / len(hidden)
        for after, before in ((by_units, rows), (by_output, units))
    ]
    return np.array(losses), gradients


def fit(weights, features, terms, hidden, rng):
    """Adam, with a rate that falls to zero."""
    means, squares = ([np.zeros_like(one) for one in weights] for _ in range(2))
    batches = len(hidden) // BATCH
    for epoch in range(EPOCHS):
        total = 0
        for step, batch in enumerate(np.array_split(rng.permutation(len(hidden)), batches)):
            losses, slopes = loss_and_gradients(
                weights, features[batch], terms[batch], hidden[batch]
            )
            total += losses
            rate = RATE * (1 - (epoch + step / batches) / EPOCHS)
            for values, slope, mean, square in zip(weights, slopes, means, squares, strict=True):
                slope += DECAY * values
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope * slope - square)
                values -= rate * mean / (np.sqrt(square) + 1e-8)
    print(f"{len(hidden)} examples; losses {(total / hidden.sum()).round(3)}")
    return weights


def write(hidden, output):
    text = '"""Written by scripts/fit_association.py. Each row ends in its bias."""\n'
    text += "\n# fmt: off\n"
    for name, rows in (("HIDDEN", hidden), ("OUTPUT", output)):
        text += f"{name} = (\n"
        for row in rows:
            words = [f"{one:.3f}" for one in row]
            lines = (", ".join(words[at : at + 11]) for at in range(0, len(words), 11))
            text += "    (" + ",\n     ".join(lines) + "),\n"
        text += ")\n"
    Path(association.__file__).with_name("association_weights.py").write_text(text)


def main(all_cases):
    rng = np.random.default_rng(0)
    rows = [row for case in all_cases for row in examples(*case, rng)]
    features, terms, hidden = map(np.array, zip(*rows, strict=True))
    sizes = (UNITS, features.shape[2] + 1), (terms.shape[2], UNITS + 1)
    weights = [rng.normal(0, 0.2, size).astype(np.float32) for size in sizes]
    write(*fit(weights, features, terms, hidden, rng))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(cases(Path(sys.argv[1])))
