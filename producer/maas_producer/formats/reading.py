"""The one door by which requests and networks come in, from files and from the queue alike."""

from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

from pydantic_core import to_json

from maas_producer.bookings.zones import on_network
from maas_producer.formats import dates_alone, documents
from maas_producer.formats.calendar_files import inline_calendar_files
from maas_producer.formats.fjs import is_fjs, read_fjs
from maas_producer.formats.sheets import Account, Book, Places, Sheets, open_book
from maas_producer.formats.sheets.columns import CHANGES, MACHINES, ORDERS
from maas_producer.formats.sheets.log import Log
from maas_producer.formats.sheets.plant import Plant
from maas_producer.formats.t4m import is_t4m, read_t4m
from maas_producer.formats.text import decode_message
from maas_schemas import limits
from maas_schemas.faults import Fault, InvalidInput, invalid, quote
from maas_schemas.messages.bookings import Revision
from maas_schemas.messages.drafts import bare, field, read_model
from maas_schemas.messages.request import Model, Network, Order, Request
from maas_schemas.messages.result import Result
from maas_schemas.messages.values import ZoneName
from maas_schemas.time.free_time import check_availability, check_calendars
from maas_schemas.time.ical.lines import is_calendar
from maas_schemas.validation.advice import network_warnings, request_warnings
from maas_schemas.validation.validate import OnWarning, validate_network, validate_request

T = TypeVar("T")
Format = Literal["request", "t4m", "fjs", "sheet"]
_UNNAMED = "(unnamed)"
_ID_DIGITS = 16


@dataclass(frozen=True)
class ReadOptions:
    """The choices that a file cannot make for itself."""

    encoding: str | None = None
    """For a file that is not Unicode. Without it, Windows-1252 is assumed, with a warning."""
    folder: Path | None = None
    """Where `calendar.file` is counted from. Without it no file is opened, which is how the queue is read."""
    truncate_durations: bool = False
    """For t4m: round durations down, as the prototype does."""
    honour_dates: bool = False
    """For t4m: take each request's `date` as its release."""
    network: Network | str | None = None
    """A network, or the name of a registered one, in place of the file's. A table of orders needs one."""
    start: str | None = None
    """In place of the file's `start`. A table of orders needs one."""
    timezone: str | None = None
    """In place of the file's `timezone`."""
    registered: Callable[[str], Network | None] | None = None
    """Finds a registered network, so that a table may name its machines and providers."""
    routing: bool = True
    """False leaves it to a replan to fit the orders to the network, and to hold them against it."""
    mapping: bytes | None = None
    """The content of a file that maps a table's headers to fields, in place of a sheet Mapping."""
    on_account: Callable[[Account], object] | None = None
    """Is told how a spreadsheet was read, also if it is then refused."""


@dataclass(frozen=True)
class Parsed:
    request: Request
    warnings: tuple[Fault, ...] = ()
    format: Format = "request"
    places: Places = dataclass_field(default_factory=Places, compare=False, repr=False)
    """For a spreadsheet: `places.locate(faults)` turns the paths of later faults into its cells."""

    def in_own_terms(self, result: Result) -> Result:
        """The result, with the places of its errors and warnings as the file has them."""
        warnings = list(dict.fromkeys([*self.warnings, *self.places.locate(result.warnings)]))
        return result.model_copy(update={"errors": self.places.locate(result.errors), "warnings": warnings})


def read_request(data: bytes, *, default_id: str | None = None, options: ReadOptions | None = None) -> Parsed:
    """Raises InvalidInput, and nothing else, for data that is not a valid request.

    A format that has no id gets `default_id`, or else one made from its content, so that sending it twice is one run.
    """
    try:
        return _parsed(data, default_id, options or ReadOptions())
    except InvalidInput as refusal:
        raise (InvalidInput(refusal.faults) if refusal.id == _UNNAMED else refusal) from None


def _parsed(data: bytes, default_id: str | None, options: ReadOptions) -> Parsed:
    if book := open_book(data, options.encoding, options.mapping):
        request, log = _read(
            book, lambda sheets: _validated(_request_in(sheets, default_id, options), options), options
        )
        return _named(request, "sheet", log.warnings + _unused_t4m_options(options), log.places)
    text, warnings = decode_message(data, options.encoding)
    if is_calendar(text):
        raise invalid("unsupported_format", "", "this is a calendar, with no orders; name it in a machine's `calendar`")
    if is_fjs(text):
        document, noted = read_fjs(text)
        _require_sendable(document)
        return _named(_validated(document | {"id": default_id or _UNNAMED}, options), "fjs", warnings + noted)
    document = documents.load(text)
    if is_t4m(document):
        request, noted = read_t4m(document, default_id or _UNNAMED, options.truncate_durations, options.honour_dates)
        if options.network or options.start or options.timezone:
            request = _validated(request.model_dump(mode="json"), options)
        return _named(request, "t4m", warnings + noted)
    _require_request(document)
    request = _validated(document, options, warnings.append)
    warnings += dates_alone.in_request(document, request)
    return Parsed(request, (*warnings, *_unused_t4m_options(options), *request_warnings(request)))


def _read(book: Book, read: Callable[[Sheets], T], options: ReadOptions, for_replan: bool = False) -> tuple[T, Log]:
    sheets, value, refusal = book.read(read, for_replan)
    if options.on_account:
        account = sheets.account
        if not refusal:
            account.count_work(getattr(value, "orders", ()))
        options.on_account(account)
    if refusal:
        raise refusal
    return cast(T, value), sheets.log


def _request_in(sheets: Sheets, default_id: str | None, options: ReadOptions) -> dict[str, Any]:
    sheets.require_orders()
    document: dict[str, Any] = {"id": default_id or _UNNAMED} | sheets.settings() | sheets.previous()
    log = sheets.log
    if options.network or "network" in document:
        sheets.skip_network()
    elif sheets.has(MACHINES):
        document["network"] = sheets.network()
    network = options.network or document.get("network")
    document["orders"] = sheets.orders(partial(_plant, network, options), takes_names=network is None)
    if network is None and sheets.orders_name_machines:
        document["network"] = sheets.network_of(document["orders"])
    elif network is None:
        message = (
            "these orders need a network: give --network with a registered name or a file, or add a sheet Machines"
        )
        log.faults.add("missing_field", "network", message)
        log.places.pop("network", None)
    if not (options.start or "start" in document):
        message = "say when the plan begins: give --start, or a row `start` in a sheet Request"
        log.faults.add("missing_field", log.places.get("start", ("start",))[0], message)
    for name in ("network", "start", "timezone"):
        if getattr(options, name):
            log.places.pop(name, None)
    _require_sendable(document)
    return document


def _plant(network: Network | dict[str, Any] | str | None, options: ReadOptions) -> Plant | None:
    if isinstance(network, str):
        network = options.registered(network) if options.registered else None
    fields = dict(network or {})
    return Plant(list(map(dict, fields["machines"])), bool(fields["resources"])) if fields else None


def _validated(document: dict[str, Any], options: ReadOptions, on_warning: OnWarning = lambda _: None) -> Request:
    _override(document, "start", options.start)
    _override(document, "timezone", options.timezone)
    if isinstance(network := options.network, Network):
        own_zone: dict[str, Any] = {"timezone": field(document, "timezone")}
        placed = on_network(Request.model_construct(**own_zone), network, network.timezone)
        _override(document, "network", placed.inline_network.model_dump(mode="json"))
        _override(document, "timezone", placed.timezone)
    else:
        _override(document, "network", network)
    unread = inline_calendar_files(field(document, "network"), "network", options.folder, field(document, "start"))
    return validate_request(
        document,
        lambda _, faults: faults.extend(unread),
        check_availability,
        on_warning=on_warning,
        routing=options.routing,
    )


def _override(document: dict[str, Any], name: str, value: object) -> None:
    if value is not None:
        document[next((key for key in document if bare(key) == name), name)] = value


def _unused_t4m_options(options: ReadOptions) -> list[Fault]:
    unused = Fault(code="ignored_option", path="", message="the t4m options do not apply to this format")
    return [unused] if options.truncate_durations or options.honour_dates else []


def _require_request(document: object) -> None:
    if not isinstance(document, dict):
        message = (
            "expected a request as JSON, YAML, t4m or .fjs, or a table with the headers order, parts, service and "
            f"minutes, found {quote(document)}"
        )
        raise invalid("unsupported_format", "", message)
    if "alternatives" in document or "composition_1" in document:
        raise invalid("unsupported_format", "", "this is a result, not a request")


def _require_sendable(document: object) -> None:
    """A terse format grows on its way to the queue, which holds the JSON to the limits of a message."""
    data = to_json(document)
    try:
        if len(data) > limits.VALUES:
            documents.read_document(data)
    except InvalidInput as refusal:
        raise invalid("limit_exceeded", "", f"written as a request, {refusal}") from None


def _named(request: Request, format: Format, warnings: list[Fault], places: Places | None = None) -> Parsed:
    if request.id == _UNNAMED:
        digest = sha256(request.model_dump_json(exclude_defaults=True).encode()).hexdigest()
        request = request.model_copy(update={"id": f"{format}-{digest[:_ID_DIGITS]}"})
    places = places or Places()
    return Parsed(request, (*warnings, *places.locate(request_warnings(request))), format, places)


def read_network(
    data: bytes,
    *,
    options: ReadOptions | None = None,
    on_warning: Callable[[Fault], object] = lambda _: None,
    with_zone: bool = False,
) -> Network:
    """A network on its own, or the inline network of a request in any format. Raises InvalidInput.

    A workbook's `timezone` becomes the network's. So does a request's, `with_zone`.
    """
    options = options or ReadOptions()
    if book := open_book(data, options.encoding, options.mapping):
        network, log = _read(
            book, lambda one: _zoned(one.settings(), network_from(one.network(), options.folder)), options
        )
        warnings = log.warnings + log.places.locate(network_warnings(network))
    else:
        text, warnings = decode_message(data, options.encoding)
        document = None if is_fjs(text) or is_calendar(text) else documents.load(text)
        if document is None or is_t4m(document):
            request = read_request(data, options=options).request
            document, network = {"timezone": request.timezone}, request.inline_network
        else:
            network = network_from(field(document, "network") or document, options.folder, warnings.append)
        network = _zoned(document, network) if with_zone else network
    for warning in warnings:
        on_warning(warning)
    return network


def read_orders(
    data: bytes, *, options: ReadOptions | None = None, on_warning: Callable[[Fault], object] = lambda _: None
) -> list[Order]:
    """A table of orders, a list of them, or those of a request; not held against any network. Raises InvalidInput."""
    options = options or ReadOptions()
    if book := open_book(data, options.encoding, options.mapping):
        plant = partial(_plant, options.network, options)
        part, log = _read(book, lambda sheets: read_model(_OrdersFile, {"orders": sheets.orders(plant)}), options)
        orders, warnings = part.orders, log.warnings
    else:
        text, warnings = decode_message(data, options.encoding)
        document = documents.load(text)
        listed = document if isinstance(document, list) else field(document, "orders")
        orders = read_model(_OrdersFile, {"orders": listed}).orders
    for warning in warnings:
        on_warning(warning)
    return orders


def read_table_of_changes(
    data: bytes, now: str, *, options: ReadOptions | None = None, on_warning: OnWarning = lambda _: None
) -> Revision | None:
    """A replan's sheet of changes, and one of orders to add. None if it is no spreadsheet. Raises InvalidInput."""
    options = options or ReadOptions()

    def read(sheets: Sheets) -> Revision:
        if not sheets.has(CHANGES) and not sheets.has(ORDERS):
            message = "no sheet has the headers change and order, or those of orders"
            raise invalid("missing_column", "", f"{message}; a breakdown or an absence goes in the network's `down`")
        sheets.skip_network()
        orders = sheets.orders(partial(_plant, options.network, options)) if sheets.has(ORDERS) else []
        chosen = sheets.settings().get("options", {})
        return read_model(Revision, {"now": now, "orders": orders, "options": chosen, **sheets.changes()})

    if (book := open_book(data, options.encoding, options.mapping)) is None:
        return None
    revision, log = _read(book, read, options, for_replan=True)
    for warning in log.warnings:
        on_warning(warning)
    return revision


class _OrdersFile(Model):
    orders: list[Order]


class _Zone(Model):
    timezone: ZoneName | None = None


def _zoned(document: object, network: Network) -> Network:
    zone = read_model(_Zone, {"timezone": field(document, "timezone")}).timezone
    return network.model_copy(update={"timezone": zone or network.timezone})


def network_from(document: object, folder: Path | None = None, on_warning: OnWarning = lambda _: None) -> Network:
    """Validates a network that is already parsed. Raises InvalidInput."""
    unread = inline_calendar_files(document, "", folder)
    network = validate_network(
        document, lambda _, faults: faults.extend(unread), check_calendars, on_warning=on_warning
    )
    for warning in (*dates_alone.in_network(document, network), *network_warnings(network)):
        on_warning(warning)
    return network
