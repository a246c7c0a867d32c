"""The `maas` command. Each group imports its heavy parts inside its commands, so that start-up stays quick."""

import gc
import os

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
    # Start-up makes many objects and frees few, and the exit frees all. Neither needs the collector's time.
    gc.set_threshold(50_000, 10, 10)
    # Each process has one core, so threads for small matrix products would only get in one another's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="maas")
    finally:
        gc.freeze()
