"""One line of the `reproduce` report."""

from dataclasses import dataclass
from statistics import fmean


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
    nearer_is_better: bool = False  # the published figure is the true value, not an error
    skipped: bool = False  # it has no figures, and `note` says why

    @classmethod
    def lacking(cls, paper: str, experiment: str, needs: str) -> "Row":
        """In place of rows whose public data is absent."""
        return cls(paper, experiment, "", None, (), (), note=f"needs {needs}", skipped=True)

    @property
    def figures(self) -> tuple[float | None, float | None, float | None]:
        """The published figure, and the means of the paper's method and of the default."""
        theirs, ours = (fmean(one) if one else None for one in (self.paper_method, self.default))
        return self.published, theirs, ours

    @property
    def losses(self) -> list[str]:
        """What the default does worse than."""
        published, theirs, ours = self.figures
        if self.nearer_is_better and published is not None:
            theirs, ours = (None if one is None else abs(one - published) for one in (theirs, ours))
            published = None
        rivals = {"the published figure": published, "the paper's method": theirs}
        sign = -1 if self.higher_is_better else 1
        return [
            name
            for name, rival in rivals.items()
            if ours is not None and rival is not None and not sign * ours <= sign * rival
        ]
