"""Each path followed from step to step, online and offline."""
