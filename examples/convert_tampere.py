"""Turn the Tampere Kampusareena 60 GHz measurements into an MPC table.

    python examples/convert_tampere.py Kampusareena_slam_measurements_svd_p999.mat tampere.csv
    wifi-tracking mpc tampere.csv --carrier-hz 60e9 -o out
    wifi-tracking mpc tampere.csv --carrier-hz 60e9 --locate -o located

The file is in github.com/okaltiok/Robust-snapshot-radio-SLAM, under measurements/. Credit:
O. Kaltiokallio, E. Rastorgueva-Foi, J. Talvitie, Y. Ge, H. Wymeersch and M. Valkama, "Robust
snapshot radio SLAM" (arXiv:2404.10291). It has azimuths only, and relative power.
"""

import csv
import sys

import numpy as np
from scipy.constants import speed_of_light
from scipy.io import loadmat

HEADER = (
    *("step", "delay_ns", "gain_db", "aod_az_deg", "aoa_az_deg"),
    *("tx_x_m", "tx_y_m", "tx_heading_rad", "rx_x_m", "rx_y_m", "rx_heading_rad"),
    "simulated",
)


def convert(source: str, target: str) -> None:
    campaign = loadmat(source, simplify_cells=True)["sim"]
    with open(target, "x", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(HEADER)
        for step, (paths, powers) in enumerate(zip(campaign["y"], campaign["power"], strict=True)):
            # Each end is x, y and heading. The angles stay relative to the headings.
            ends = [*campaign["tx"][:, step], *campaign["rx"][:, step]]
            for path, power_db in zip(paths.reshape(3, -1).T, np.ravel(powers), strict=True):
                delay_ns = path[0] / speed_of_light * 1e9
                writer.writerow([step, delay_ns, power_db, *np.degrees(path[1:]), *ends, 0])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        convert(sys.argv[1], sys.argv[2])
    except OSError as error:
        sys.exit(f"error: {error}")
