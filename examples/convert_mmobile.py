"""Turn one of the mMobile 28 GHz beam sweeps into a campaign of acquisitions.

    python examples/convert_mmobile.py outdoor_10m_data.mat outdoor
    wifi-tracking mpc outdoor --arrays outdoor/arrays.yaml -o out

The files are in github.com/ucsdwcsng/mMobile, under dataset/. Credit: I. K. Jain, R. Subbaraman,
T. H. Sadarahalli, X. Shao, H.-W. Lin and D. Bharadia, mmNets 2020. The transmitter sweeps 31
beams, one packet each, towards a receiver with one beam that moves across the link. The set does
not give the beams' directions or widths: beam i is taken to point at i degrees, 13 degrees wide.
"""

import sys
from pathlib import Path

import numpy as np
import yaml
from scipy.io import loadmat

BANDWIDTH_HZ = 256 * 240e3
LINKS_M = {"indoor": (2.5, 0.1), "outdoor": (10.0, 0.2)}  # the link's length, and each step


def convert(source: Path, target: Path) -> None:
    link_m, step_m = LINKS_M[source.name.split("_")[0]]
    responses = loadmat(source)["rx_h_est_vec"]  # positions x beams x taps
    target.mkdir(parents=True)
    beams = [{"azimuth_deg": beam} for beam in range(responses.shape[1])]
    arrays = {
        "carrier_hz": 28e9,
        "coherent": False,
        "tx": {"beamwidth_deg": 13, "elements": beams},
        "rx": {"elements": [{"azimuth_deg": 180}]},
    }
    (target / "arrays.yaml").write_text(yaml.safe_dump(arrays, sort_keys=False), encoding="utf-8")
    for step, sweep in enumerate(responses):
        np.savez(
            target / f"position{step}.npz",
            impulse_response=sweep[:, None],  # transmit beams x one receive beam x taps
            sample_rate_hz=BANDWIDTH_HZ,
            tx_position_m=[0, 0, 0],
            rx_position_m=[link_m, step * step_m, 0],
        )


if __name__ == "__main__":
    if len(sys.argv) != 3 or not Path(sys.argv[1]).name.startswith(("indoor_", "outdoor_")):
        sys.exit(__doc__)
    try:
        convert(Path(sys.argv[1]), Path(sys.argv[2]))
    except OSError as error:
        sys.exit(f"error: {error}")
