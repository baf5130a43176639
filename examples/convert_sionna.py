"""Write the paths that Sionna RT finds along a route as an MPC table.

    pip install sionna-rt
    python examples/convert_sionna.py street.csv
    wifi-tracking mpc street.csv --carrier-hz 28e9 -o out

`write_table` takes any scene with one transmitter and a receiver for each step, in order. Trace
it with one isotropic antenna at each end, so that the gains are those of the paths alone.
"""

import csv
import sys

import numpy as np

HEADER = (
    *("step", "delay_ns", "gain_db", "aod_az_deg", "aod_zen_deg", "aoa_az_deg", "aoa_zen_deg"),
    *("tx_x_m", "tx_y_m", "tx_z_m", "rx_x_m", "rx_y_m", "rx_z_m", "simulated"),
)


def write_table(target: str, scene, paths) -> None:  # type: ignore[no-untyped-def]
    """`paths` is from `PathSolver` with `synthetic_array=True`, its default."""
    (tx,) = (np.ravel(one.position) for one in scene.transmitters.values())
    receivers = [np.ravel(one.position) for one in scene.receivers.values()]
    # `paths.tau` is absolute, unlike the delays of `paths.cir()`. Angles are in the scene's frame.
    delay, valid = np.array(paths.tau)[:, 0], np.array(paths.valid)[:, 0]
    power = sum(np.array(part)[:, 0, 0, 0] ** 2 for part in paths.a)  # real and imaginary
    angles = np.degrees([paths.phi_t, paths.theta_t, paths.phi_r, paths.theta_r])[:, :, 0]
    with open(target, "x", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(HEADER)
        for step, path in np.argwhere(valid & (power > 0)):
            mpc = [
                delay[step, path] * 1e9,
                10 * np.log10(power[step, path]),
                *angles[:, step, path],
            ]
            writer.writerow([step, *mpc, *tx, *receivers[step], 1])


def trace_a_street(target: str) -> None:
    from sionna import rt

    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = 28e9
    antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.tx_array = scene.rx_array = antenna
    scene.add(rt.Transmitter("tx", position=[-30.0, 2.0, 6.0]))
    for step in range(20):
        scene.add(rt.Receiver(f"rx{step}", position=[step - 10.0, -2.0, 1.5]))
    write_table(target, scene, rt.PathSolver()(scene, max_depth=2, refraction=False))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    trace_a_street(sys.argv[1])
