"""The papers' experiments, rerun. Each module has `rows(seeds, data, folder)`."""
