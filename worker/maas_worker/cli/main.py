"""The `maas` command. Each group imports its heavy parts inside its commands, so that start-up stays quick."""

import typer

from maas_worker.cli import bookings, files, roles, runs, solve, views

app = typer.Typer(
    help="Schedule orders on a network of shared machines.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for group in (roles, runs, solve, bookings, files, views):
    app.add_typer(group.app)


def main() -> None:
    app(prog_name="maas")
