"""Fill Numba's cache for the Doppler node. The build runs this in the installed Python folder."""

import importlib.util
import os
import sys

if __name__ == "__main__" and importlib.util.find_spec("numba"):
    sys.path.insert(0, os.getcwd())
    from wifi_tracking.csi.doppler import DopplerExtractor
    from wifi_tracking.sim.scenario import read_scenario

    DopplerExtractor(read_scenario("walk").scene().site)
