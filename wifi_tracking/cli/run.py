"""`wifi-tracking run`"""

from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.errors import InputError, suggest
from wifi_tracking.ros.graphs import all_graphs
from wifi_tracking.ros.runner import run_and_record, run_nodes
from wifi_tracking.sim.scenario import shipped_scenarios


@click.command()
@click.argument("graph")
@click.argument("arguments", nargs=-1, metavar="[NAME:=VALUE]...")
@click.option("-o", "--output", type=common.PATH, help="Record a bag and its results here.")
@click.option("--show-args", is_flag=True, help="List the graph's arguments.")
@common.config_option
@common.force_option
def run(
    graph: str,
    arguments: tuple[str, ...],
    output: Path | None,
    show_args: bool,
    config: Path | None,
    force: bool,
) -> None:
    """Start the nodes of a launch file, with its arguments, without `ros2 launch`.

    GRAPH is the launch file's name, such as `simulation` or `recording`. A scenario's name or
    file stands for `simulation scenario:=...`.
    """
    graphs, given = all_graphs(), _parse(arguments)
    name = graph.removesuffix(".launch.py")
    if name not in graphs:
        if name not in shipped_scenarios() and not Path(name).is_file():
            known = [*graphs, *shipped_scenarios()]
            raise InputError(f"'{graph}' is no graph or scenario; {suggest(graph, known)}")
        name, given = "simulation", {**given, "scenario": graph}
    if show_args:
        for key, argument in graphs[name].arguments.items():
            default = "(required)" if argument.default is None else argument.default
            click.echo(f"{f'{key}:={default}':28} {argument.help}")
        return
    if config:
        given["params_file"] = str(config)
    choices = graphs[name].choices(given)
    plan = graphs[name].build(choices)
    if output is None:
        run_nodes(plan.nodes, choices.text("namespace"))
    else:
        common.echo_result(run_and_record(plan, choices, output, force), output)


def _parse(arguments: tuple[str, ...]) -> dict[str, str]:
    for argument in arguments:
        if ":=" not in argument:
            raise InputError(f"'{argument}' is not an argument; write it as name:=value")
    return dict(argument.split(":=", 1) for argument in arguments)
