"""One line of the `reproduce` report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    paper: str  # such as "Karanam 2018"
    experiment: str
    metric: str  # with its unit, such as "mean error (m)"
    published: float | None  # the paper's own figure, from its own measurements
    paper_method: tuple[float, ...]  # the paper's method here: a value per seed or recording
    default: tuple[float, ...]  # ours, on the same inputs; either may be empty
    measured: bool = False  # on real recordings, not simulated ones
    higher_is_better: bool = False
    note: str = ""
    picture: str = ""  # the name of a PNG in the report's folder
