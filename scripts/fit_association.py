"""Fit the network of tracking/likelihoods/association.py, and rewrite its weights.

    python scripts/fit_association.py WALKS

WALKS is the folder of the WiTraj recordings. Only its circles are used, alone and in pairs, beside
simulated crowds. The diamonds and the first hundred seeds stay unseen.

The fit is noise-contrastive. Some people of a scene are given to the network, with the errors that
tracks have. It must tell the true state of one more person from states where there is nobody. Its
logit is then the log likelihood ratio that the tracker needs.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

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

UNITS, DECAY, ITERATIONS = 24, 5e-5, 250
# A filter seeks out the states that fool the network, so each round adds those to its examples.
STATES, ROUNDS = 48, 2
# These are near misses of the true velocity. They need only rank below it, which sharpens the
# likelihood without lowering it.
NEAR, NEAR_SIGMA_MPS = [46, 47], 0.2
# People, body and room of the simulated scenes.
SCENES = (
    *[(1, "person", {})] * 3,
    *[(2, "person", {})] * 6,
    *[(3, "person", {})] * 2,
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
    for seed, (count, body, room) in enumerate(SCENES, 200):
        scene = crowd_scene(count, seed, body, room=room, duration_s=14.0)
        blocks, people = list(scene.blocks()), people_of(table_of(scene.truth()))
        site, spectra = scene.site, spectra_of(scene.site, blocks)
        for path in people:
            site = calibrate(site, spectra, path).response.calibrated_site()
        yield site, spectra, people
        if seed % 3 == 0:
            yield site, spectra_of(site, blocks, magnitude_only=True), people
    yield from clean_cases()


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
    someone is at the first state. Nobody is at the others.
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
        kind = rng.choice(3, p=[0.5, 0.35, 0.15])  # calibrated, uncalibrated, or without phases
        if kind == 2:
            plain = {link: replace(one, echo=None) for link, one in frame.spectra.items()}
            frame = replace(frame, spectra=plain)
        grid = gridded(frame, model, responses[min(kind, 1)], settings.motion_threshold_db)
        rng.shuffle(states)
        for hidden in range(min(2, len(states))):
            others = [as_tracked(one, rng) for one in states[hidden:]]
            features, phasors, level_db, _ = association.Association(grid).describe(others)
            tried = anywhere(site, STATES, rng)
            tried[:2, 1:9] = others[0][:2, :8]  # limbs are where their owner is
            if hidden:
                tried[2:, 9:17] = states[0][2:, None]  # the right speeds in the wrong place
                too_near = np.hypot(*(tried[:2] - states[0][:2, None])) < 0.7
                tried[:2, too_near] += 1.4
                tried[:, [0, *NEAR]] = states[0][:, None]
                tried[2:, NEAR] += rng.normal(0, NEAR_SIGMA_MPS, (2, len(NEAR)))
            bins = bins_of(model, tried)
            echo = EchoTerms(grid.response, phasors, level_db, level_db, level_db)
            terms = TabledLikelihood(model, level_db).statistics(echo, tried, bins)
            terms = np.concatenate([np.ones_like(terms[:, :1]), terms], axis=1)
            features = np.take_along_axis(features, bins[:, None], axis=2)
            yield features.astype(np.float32), terms.astype(np.float32), hidden


def as_tracked(state, rng):
    """Samples of a track's belief: off by about as much as it is unsure."""
    sigma = np.repeat([rng.uniform(0.08, 0.35), rng.uniform(0.04, 0.16)], 2)[:, None]
    return state[:, None] + sigma * (0.7 * rng.normal(size=(4, 1)) + rng.normal(size=(4, 32)))


def anywhere(site, count, rng):
    velocity = rng.uniform(0.3, 1.5, count) * np.exp(2j * np.pi * rng.random(count))
    return np.vstack([site.area.sample(count, rng), velocity.real, velocity.imag])


def fit(features, terms, there, start):
    """The weights of least logistic loss, by L-BFGS.

    Arrays end in the examples' axis: those that `there` labels, then each true one's near misses.
    """
    links, labelled = len(features), len(there)
    features = np.hstack(features)
    features = np.vstack([features, np.ones_like(features[0])])
    true = np.flatnonzero(there)
    terms, there = np.hstack(terms), there.astype(np.float32)
    prior = np.float32(np.log(there.mean() / (1 - there.mean())))

    def unpack(values):
        hidden, output = np.split(values, [start[0].size])
        return hidden.reshape(start[0].shape), output.reshape(start[1].shape)

    def loss(values):
        hidden, output = unpack(values.astype(np.float32))
        units = np.tanh(hidden @ features)
        per_link = ((output[:, :-1] @ units + output[:, -1:]) * terms).sum(axis=0)
        logit = per_link.reshape(links, -1).sum(axis=0) + prior
        logit, near = logit[:labelled], logit[labelled:].reshape(len(true), -1)
        near = near - logit[true, None]
        by_logit = np.r_[expit(logit) - there, expit(near).ravel()]
        by_logit[true] -= expit(near).sum(axis=1)
        by_output = np.tile(by_logit / labelled, links) * terms
        by_units = (output[:, :-1].T @ by_output) * (1 - units * units)
        outer = np.column_stack([by_output @ units.T, by_output.sum(axis=1)])
        gradient = np.r_[(by_units @ features.T).ravel(), outer.ravel()] + DECAY * values
        value = (np.logaddexp(0, logit) - there * logit).mean(dtype=float)
        value += np.logaddexp(0, near).sum(dtype=float) / labelled
        return value + DECAY / 2 * values @ values, gradient

    values = np.concatenate([one.ravel() for one in start])
    found = minimize(loss, values, jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS})
    print(f"{len(there)} examples; loss {found.fun:.4f}, {loss(0 * values)[0]:.4f} by guessing")
    return unpack(found.x.astype(np.float32))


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
    weights = [rng.normal(0, 0.2, size) for size in sizes]
    there = (np.arange(STATES) == 0) & (hidden[:, None] > 0)
    chosen = there | (np.arange(STATES) == rng.integers(1, NEAR[0], (len(rows), 1)))
    near = np.isin(np.arange(STATES), NEAR) & (hidden[:, None] > 0)
    for _ in range(ROUNDS):
        both = (one.transpose(1, 2, 0, 3) for one in (features, terms))
        picked = (np.concatenate([one[..., chosen], one[..., near]], axis=2) for one in both)
        weights = fit(*picked, there[chosen], weights)
        logit = (association.network(features, *weights) * terms).sum(axis=(1, 2))
        chosen[np.arange(len(rows)), np.where(chosen | near, -np.inf, logit).argmax(axis=1)] = True
    write(*weights)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(cases(Path(sys.argv[1])))
