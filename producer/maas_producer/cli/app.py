"""The `maas` command. Each group imports its heavy parts inside its commands, so that start-up stays quick."""

import gc
import os

import typer

from maas_producer.cli import bookings, files, negotiation, networks, orders, replan, runs, verify, views

GROUPS = (
    runs.app,
    bookings.app,
    negotiation.app,
    replan.app,
    orders.app,
    networks.app,
    files.app,
    verify.app,
    views.app,
)


def assemble(*more_groups: typer.Typer) -> typer.Typer:
    app = typer.Typer(
        help="Schedule orders on a network of shared machines.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for group in (*more_groups, *GROUPS):
        app.add_typer(group)
    return app


def launch(app: typer.Typer) -> None:
    # Start-up makes many objects and frees few, and the exit frees all. Neither needs the collector's time.
    gc.set_threshold(50_000, 10, 10)
    # Each process has one core, so threads for small matrix products would only get in one another's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="maas")
    finally:
        gc.freeze()
