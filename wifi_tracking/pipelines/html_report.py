"""The report of `reproduce`: one HTML file, with its pictures inside."""

import base64
from html import escape
from pathlib import Path

from wifi_tracking import __version__
from wifi_tracking.pipelines.experiments.row import Row

STYLE = """
body {font: 15px/1.45 sans-serif; max-width: 75em; margin: 2em auto; padding: 0 1em}
table {border-collapse: collapse; width: 100%}
th, td {padding: .35em .6em; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top}
small {color: #555; display: block} .lost {background: #fde8e4} img {max-width: 100%}
"""
HEADINGS = ("Experiment", "Data", "Metric", "Published", "Paper's method", "Default", "Loses to")


def write_report(path: Path, rows: list[Row], seeds: int, pictures: Path) -> None:
    skipped, rows = [r for r in rows if r.skipped], [r for r in rows if not r.skipped]
    lost = sum(bool(row.losses) for row in rows)
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><style>{STYLE}</style>',
        f"<title>wifi_tracking {__version__}: the papers rerun</title><h1>The papers, rerun</h1>",
        "<p><b>Published</b> is the paper's figure, from its own hardware and rooms. "
        "<b>Paper's method</b> and <b>Default</b> ran here on the same inputs: the mean, with "
        f"the range beneath, over {seeds} seed(s) or over the recordings. A simulated row beside "
        "a published one compares a simulation with a measurement. "
        f"The default loses {lost} of {len(rows)} rows; they are shaded.</p>",
    ]
    for paper in dict.fromkeys(row.paper for row in rows):
        own = [row for row in rows if row.paper == paper]
        parts.append(f"<h2>{escape(paper)}</h2><table><tr><th>{'<th>'.join(HEADINGS)}")
        parts += [*map(_line, own), "</table>"]
        for name in dict.fromkeys(row.picture for row in own if row.picture):
            data = base64.b64encode((pictures / name).read_bytes()).decode()
            parts.append(f'<p><img alt="{escape(name)}" src="data:image/png;base64,{data}"></p>')
    if skipped:
        parts.append(
            "<h2>Skipped</h2><p>These need public data in the folder <code>--data</code>.<ul>"
        )
        parts += [f"<li>{escape(row.experiment)}: {escape(row.note)}" for row in skipped]
        parts.append("</ul>")
    path.write_text("\n".join(parts) + "\n</html>\n", encoding="utf-8")


def _line(row: Row) -> str:
    published, theirs, ours = row.figures
    cells = (
        f"{escape(row.experiment)}<small>{escape(row.note)}</small>",
        "measured" if row.measured else "simulated",
        escape(row.metric),
        _figure(published, ()),
        _figure(theirs, row.paper_method),
        _figure(ours, row.default),
        escape(" and ".join(row.losses)),
    )
    return f"""<tr{' class="lost"' if row.losses else ""}><td>{"<td>".join(cells)}"""


def _figure(mean: float | None, values: tuple[float, ...]) -> str:
    spread = f"<small>{min(values):.3g} to {max(values):.3g}</small>" if len(values) > 1 else ""
    return "" if mean is None else f"{mean:.3g}{spread}"
