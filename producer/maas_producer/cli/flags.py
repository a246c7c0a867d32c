"""The options that several commands share, declared once, and how they act on a request."""

import dataclasses
import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

import typer

from maas_producer.cli import common
from maas_schemas.faults import InvalidInput

if TYPE_CHECKING:
    from maas_producer.formats import Parsed, ReadOptions
    from maas_schemas.messages.request import Network, Request

T = TypeVar("T")
_READING = "Reading the file"
_OVERRIDES = "In place of the request's"
_FILE_SUFFIXES = {".json", ".yaml", ".yml", ".xlsx", ".xls", ".ods", ".csv", ".fjs"}


def _option(panel: str, help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


@dataclass(frozen=True)
class Reading:
    network: Annotated[
        str | None, _option(_READING, "A network's file or registered name, in place of the request's.", metavar="NET")
    ] = None
    start: Annotated[
        str | None, _option(_READING, "When the plan begins, or `now`, in place of the file's.", metavar="STAMP")
    ] = None
    timezone: Annotated[str | None, _option(_READING, "An IANA name, in place of the file's.", metavar="ZONE")] = None
    encoding: Annotated[str | None, _option(_READING, "Such as cp1250, if the file is not Unicode.")] = None
    mapping: Annotated[Path | None, _option(_READING, common.MAPPING_HELP, metavar="FILE")] = None
    truncate_durations: Annotated[
        bool, _option(_READING, "t4m: round durations down, as the prototype does.", "--truncate-durations")
    ] = False
    honour_dates: Annotated[
        bool, _option(_READING, "t4m: start no order before its date, which the prototype ignores.", "--honour-dates")
    ] = False

    def options(self, file: Path) -> "ReadOptions":
        """Raises InvalidInput for a network's file that is faulty."""
        own = common.read_options(file, self.encoding, self.mapping)
        network = self._network(own)
        start = self.start
        if start and start.strip().lower() == "now":
            start = _now(self.timezone or getattr(network, "timezone", None))
        own = dataclasses.replace(own, truncate_durations=self.truncate_durations, honour_dates=self.honour_dates)
        return dataclasses.replace(own, network=network, start=start, timezone=self.timezone)

    def request(self, file: Path, registered: Callable[[str], "Network | None"] | None = None) -> "Parsed":
        """Raises InvalidInput."""
        from maas_producer.formats import read_request

        return read_request(
            common.read_input(file), options=dataclasses.replace(self.options(file), registered=registered)
        )

    def _network(self, options: "ReadOptions") -> "Network | str | None":
        from maas_producer.formats import read_network

        if self.network is None or not _is_file(self.network):
            return self.network
        file = Path(self.network)
        try:
            return read_network(
                common.read_input(file),
                options=dataclasses.replace(options, folder=file.parent),
                on_warning=lambda fault: common.print_faults([fault], f"warning: {file}"),
                with_zone=True,
            )
        except InvalidInput as refusal:
            where = self.mapping if self.mapping and refusal.faults[0].path.lower().startswith("mapping") else file
            faults = (one.model_copy(update={"message": f"{one.message} (in {where})"}) for one in refusal.faults)
            raise InvalidInput(faults) from None


def _is_file(name: str) -> bool:
    """A name with a file's suffix is taken for one even if there is none, so that a slip does not blame the service."""
    with suppress(OSError, ValueError):
        return (
            name == "-"
            or Path(name).suffix.lower() in _FILE_SUFFIXES
            or (Path(name).exists() and not Path(name).is_dir())
        )
    return False


def _now(zone: str | None) -> str:
    """On the plan's clock if that is known, and else on this computer's."""
    with suppress(LookupError, ValueError, OSError):
        if zone:
            return datetime.now(ZoneInfo(zone)).isoformat(timespec="minutes")
    return datetime.now().isoformat(timespec="minutes")


@dataclass(frozen=True)
class Overrides:
    id: Annotated[str | None, _option(_OVERRIDES, "The run's id.")] = None
    time_limit: Annotated[float | None, _option(_OVERRIDES, "Seconds for the whole search.")] = None
    work_limit: Annotated[
        float | None, _option(_OVERRIDES, "A budget in counted work, about seconds of one core, for a repeatable run.")
    ] = None
    time_objective: Annotated[
        str | None, _option(_OVERRIDES, "makespan, max_tardiness, weighted_tardiness or lead_time.")
    ] = None
    cost_objective: Annotated[str | None, _option(_OVERRIDES, "locality or price.")] = None
    solver: Annotated[str | None, _option(_OVERRIDES, "cp-sat, cp-optimizer or milp.")] = None

    def apply(self, request: "Request", **more_options: object) -> "Request":
        """Raises InvalidInput, whose faults name the flags."""
        flags = {name: value for name, value in (vars(self) | more_options).items() if value is not None}
        try:
            return common.with_options(request, **flags) if flags else request
        except InvalidInput as refusal:
            names = {path: f"--{name.replace('_', '-')}" for name in flags for path in (name, f"options.{name}")}
            faults = (one.model_copy(update={"path": names.get(one.path, one.path)}) for one in refusal.faults)
            raise InvalidInput(faults, refusal.id) from None


def spread(command: Callable[..., T]) -> Callable[..., T]:
    """Shows Typer the fields of each dataclass parameter as options of the command itself."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: one.annotation for name, one in parameters.items() if dataclasses.is_dataclass(one.annotation)
    }

    @wraps(command)
    def gathered(**values: Any) -> T:
        for name, group in groups.items():
            values[name] = group(**{one.name: values.pop(one.name) for one in dataclasses.fields(group)})
        return command(**values)

    flat = [one for name, one in parameters.items() if name not in groups]
    flat += [one for group in groups.values() for one in inspect.signature(group).parameters.values()]
    gathered.__signature__ = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in flat])  # type: ignore[attr-defined]
    gathered.__annotations__ = {one.name: one.annotation for one in flat}
    return gathered
