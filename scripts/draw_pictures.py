"""Redraw the manual's pictures from simulations: `python scripts/draw_pictures.py [NAME...]`.

Each is a command's own picture, with fewer colours so that the repository stays small.
"""

import os
import sys
import tempfile
from pathlib import Path

from PIL import Image  # comes with Matplotlib

from wifi_tracking.cli.main import main

DOCS = Path(__file__).resolve().parent.parent / "docs"
WIDEST = 1210  # pixels

WALK = "simulate walk -o walk"
TRACK = "track walk --site walk/site.yaml --start 1.5,1.5 -o track"
FIRST = "simulate tutorial_one_link -o first"
SURVEY = "simulate tutorial_calibration -o survey"
CALIBRATE = "calibrate survey --site survey/site.yaml --start 1,1 -o calibrated"
MPC = ("simulate lecture_paper -o lecture", "mpc lecture -o paths")

# Each picture's commands, and last the file that they leave.
PICTURES = {
    "bearings": (
        "simulate aoa_locate -o drive",
        "aoa drive --antenna-offset 0,0.16 -o bearings",
        "bearings/bearings.png",
    ),
    "calibration": (SURVEY, CALIBRATE, "calibrated/calibration.png"),
    "detect": (FIRST, "detect first -o motion", "motion/motion.png"),
    "fuse": (
        "simulate fusion -o fusion",
        "fuse fusion --site fusion/site.yaml -o fused",
        "fused/track.png",
    ),
    "info": (FIRST, "info first --plot", "first.png"),
    "layout": (WALK, "layout walk/site.yaml -o layout", "layout/layout.png"),
    "mmwave-clusters": (*MPC, "paths/clusters.png"),
    "mmwave-locate": (
        "simulate lecture_locate -o route",
        "mpc route --locate -o located",
        "located/poses.png",
    ),
    "mmwave-tracks": (*MPC, "paths/tracks.png"),
    "radar": (
        "simulate radar_shared -o scene",
        "radar scene --site scene/site.yaml --start 3.4,2.3 -o radar",
        "radar/track.png",
    ),
    "score": (WALK, TRACK, "score track/track.csv walk/truth.csv -o score", "score/cdf.png"),
    "simulate": ("simulate furnished_two_people -o people", "people/scene.png"),
    "track": (WALK, TRACK, "track/track.png"),
    "tutorial-track": (
        SURVEY,
        CALIBRATE,
        "simulate tutorial_walk -o loop",
        "track loop --site calibrated/site.yaml -o tutorial",
        "tutorial/track.png",
    ),
}


def draw(names: list[str]) -> None:
    done = set()
    for name in names:
        *commands, file = PICTURES[name]
        for command in commands:
            if command not in done:
                main(command.split())
                done.add(command)
        picture = Image.open(file).convert("RGB")
        picture.thumbnail((WIDEST, 2 * WIDEST))
        picture.quantize(256, dither=0).save(DOCS / f"{name}.png", optimize=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PICTURES):
        sys.exit(f"there is no picture {', '.join(unknown)}; use: {', '.join(PICTURES)}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        draw(sys.argv[1:] or list(PICTURES))
