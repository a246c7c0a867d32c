"""Reads a parsed document into models field by field, so that one fault does not hide the next.

A faulty field is left out of the draft, and reading it raises `Unreadable`. The rules that span several fields
thus run on all that is sound.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from maas_schemas import limits
from maas_schemas.faults import Fault, InvalidInput, child, nearest, quote, suggestion
from maas_schemas.messages.values import looks_grouped

M = TypeVar("M", bound=BaseModel)
_FAULTY: Any = object()
_NOTHING_ELSE = {"__pydantic_extra__": None, "__pydantic_private__": None}
_SCALARS = {str, int, float}
_REMEMBERED_VALUES = 20_000
_OWN_CODES = {"invalid_value", "ambiguous_time", "ambiguous_number", "limit_exceeded"}


class WithRepeatedKeys(dict[str, Any]):
    """An object in which the `keys_repeated` stood more than once."""

    keys_repeated: tuple[str, ...] = ()


class Slip(NamedTuple):
    """What a file's parser noticed about the value of a key."""

    key: str
    message: str
    is_fault: bool = False


class Typed(WithRepeatedKeys):
    """An object from a typed file that has `slips`."""

    slips: tuple[Slip, ...] = ()


class Grouped(float):
    """A JSON number that was written like 1.200."""

    text: str


class TooManyFaults(Exception):
    pass


class Faults(list[Fault]):
    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[Fault] = []

    def warn(self, code: str, path: str, message: str) -> None:
        self.warnings.append(Fault(code=code, path=path, message=message))

    def add(self, code: str, path: str, message: str) -> None:
        if len(self) >= limits.FAULTS:
            self.append(Fault(code="too_many_faults", path="", message=f"stopped after {limits.FAULTS} faults"))
            raise TooManyFaults
        self.append(Fault(code=code, path=path, message=message))


_Reader = Callable[[Any, str, Faults], Any]


def bare(key: str) -> str:
    """What time_limit, timeLimit and "Time Limit" have in common."""
    return re.sub(r"[\s_-]", "", key).lower()


def field(document: object, name: str) -> Any:
    """A field of a parsed document, however its key is spelt. None if it is absent."""
    fields, wanted = document.items() if isinstance(document, dict) else (), bare(name)
    return next((value for key, value in fields if bare(key) == wanted), None)


def read_draft(model: type[M], document: object, faults: Faults, path: str = "") -> M:
    """The sound fields of the document. If no fault was added, this is a valid instance of the model."""
    draft: M = _model_reader(model)(document, path, faults)
    return draft


def read_model(model: type[M], document: object) -> M:
    """Raises InvalidInput, with every fault at once."""
    faults = Faults()
    with suppress(TooManyFaults):
        read = read_draft(model, document, faults)
    if faults:
        raise InvalidInput(faults)
    return read


def _is_object(raw: object, path: str, faults: Faults) -> bool:
    if not isinstance(raw, dict):
        faults.add("invalid_value", path, f"expected an object, found {quote(raw)}")
    for key in raw.keys_repeated if isinstance(raw, WithRepeatedKeys) else ():
        faults.add("duplicate_key", child(path, key), f"the key {quote(key)} is given more than once")
    for key, message, is_fault in raw.slips if isinstance(raw, Typed) else ():
        if is_fault:
            faults.add("ambiguous_number", child(path, key), message)
        else:
            faults.warn("doubtful_value", child(path, key), message)
    return isinstance(raw, dict)


@cache
def _model_reader(model: type[BaseModel]) -> _Reader:
    fields = model.model_fields
    readers = {name: _reader(info.annotation, tuple(info.metadata)) for name, info in fields.items()}
    names = {bare(name): name for name in fields}
    required = [name for name, info in fields.items() if info.is_required()]
    defaults = {
        name: _FAULTY if name in required else info.get_default(call_default_factory=True)
        for name, info in fields.items()
    }
    containers = [name for name, default in defaults.items() if isinstance(default, list | dict)]

    def read(raw: Any, path: str, faults: Faults) -> BaseModel:
        found = len(faults)
        is_object = type(raw) is dict or _is_object(raw, path, faults)
        values = read_fields(raw, path, faults) if is_object else dict.fromkeys(fields, _FAULTY)
        for name in required:
            if name not in values:
                faults.add("missing_field", child(path, name), "this field is required")
        state = defaults | values
        for name in containers:
            if name not in values:
                state[name] = state[name].copy()
        if len(faults) > found:
            state = {name: value for name, value in state.items() if value is not _FAULTY}
        # As unpickling does, which takes a fifth of the time of `model_construct`.
        draft = model.__new__(model)
        draft.__setstate__({"__dict__": state, "__pydantic_fields_set__": set(values), **_NOTHING_ELSE})
        return draft

    def read_fields(raw: dict[str, Any], path: str, faults: Faults) -> dict[str, Any]:
        values: dict[str, Any] = {}
        misspelt: dict[str, Any] = {}
        for key, value in raw.items():
            name = key if key in fields else names.get(bare(key))
            if name is None:
                if key != "$schema":
                    faults.add("unknown_field", child(path, key), f"unknown field{suggestion(key, fields)}")
                    if meant := nearest(key, fields):
                        misspelt[meant] = _FAULTY
            elif name in values:
                faults.add("duplicate_key", child(path, name), f"the key is given again as {quote(key)}")
            elif value is not None or name in required:
                values[name] = readers[name](value, f"{path}.{name}" if path else name, faults)
        return misspelt | values

    return read


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _reader(annotation: Any, metadata: tuple[Any, ...] = ()) -> _Reader:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if _is_model(annotation):
        return _model_reader(annotation)
    if origin in (Union, UnionType):
        return _union_reader([_reader(a, metadata) for a in arguments if a is not NoneType], NoneType in arguments)
    if origin is list and _is_model(arguments[0]):
        return _list_reader(_model_reader(arguments[0]), metadata)
    if origin is list and get_origin(arguments[0]) is Annotated and _is_model(get_args(arguments[0])[0]):
        model, short_form = get_args(arguments[0])
        read = _model_reader(model)
        return _list_reader(lambda raw, path, faults: read(short_form.func(raw), path, faults), metadata)
    if origin is dict:
        return _mapping_reader(*arguments, metadata=metadata)
    return _Leaf(TypeAdapter(Annotated[annotation, *metadata] if metadata else annotation))


def _union_reader(readers: list[_Reader], nullable: bool) -> _Reader:
    """Besides None, a union has one member, or a model and then the name that may stand for it."""
    if len(readers) == 1 and isinstance(readers[0], _Leaf):
        readers[0].nullable = nullable
        return readers[0]

    def read(raw: Any, path: str, faults: Faults) -> Any:
        if raw is None and nullable:
            return None
        return readers[0 if isinstance(raw, dict | list) else -1](raw, path, faults)

    return read


def _has_fitting_size(raw: Any, metadata: tuple[Any, ...], path: str, faults: Faults) -> bool:
    for constraint in metadata:
        if len(raw) < getattr(constraint, "min_length", 0):
            faults.add("invalid_value", path, "at least one entry is needed")
            return False
        if len(raw) > getattr(constraint, "max_length", len(raw)):
            faults.add("limit_exceeded", path, f"{len(raw):,} entries are over the limit of {constraint.max_length:,}")
            return False
    return True


def _list_reader(read_item: _Reader, metadata: tuple[Any, ...]) -> _Reader:
    def read(raw: Any, path: str, faults: Faults) -> Any:
        if not isinstance(raw, list):
            faults.add("invalid_value", path, f"expected a list, found {quote(raw)}")
            return _FAULTY
        if not _has_fitting_size(raw, metadata, path, faults):
            return _FAULTY
        return [read_item(item, f"{path}[{index}]", faults) for index, item in enumerate(raw)]

    return read


def _mapping_reader(key_type: Any, value_type: Any, *, metadata: tuple[Any, ...]) -> _Reader:
    read_key, read_value, nested = _reader(key_type), _reader(value_type), get_origin(value_type) is dict

    def read(raw: Any, path: str, faults: Faults) -> Any:
        if not _is_object(raw, path, faults) or not _has_fitting_size(raw, metadata, path, faults):
            return _FAULTY
        if (
            isinstance(read_key, _Leaf)
            and isinstance(read_value, _Leaf)
            and _SCALARS.issuperset(map(type, raw.values()))
        ):
            with suppress(KeyError):  # Large tables repeat their names and numbers.
                known = dict(
                    zip(
                        map(read_key.known.__getitem__, raw),
                        map(read_value.known.__getitem__, raw.values()),
                        strict=True,
                    )
                )
                if len(known) == len(raw):
                    return known
        mapping: dict[str, Any] = {}
        sound = True
        for raw_key, raw_value in raw.items():
            place = child(path, raw_key)
            key, value = read_key(raw_key, place, faults), read_value(raw_value, place, faults)
            if key is _FAULTY or (value is _FAULTY and nested):
                sound = False
            elif key in mapping:
                faults.add("duplicate_key", place, f"the key {quote(key)} is given more than once")
            else:
                # A key with a faulty number still says that the service is offered, or the route covered.
                mapping[key] = 0 if value is _FAULTY else value
        return mapping if sound else _FAULTY

    return read


class _Leaf:
    """Reads a single value, or a list of them."""

    def __init__(self, adapter: TypeAdapter[Any]) -> None:
        self._validate = adapter.validator.validate_python
        self.nullable = False
        self.known: dict[object, Any] = {}
        """Sound values that were met lately, by their raw form."""

    def __call__(self, raw: Any, path: str, faults: Faults) -> Any:
        is_scalar = type(raw) in _SCALARS
        if is_scalar and (value := self.known.get(raw)) is not None:
            return value
        if raw is None and self.nullable:
            return None
        try:
            value = self._validate(raw)
        except ValidationError as error:
            for details in error.errors(include_url=False):
                place = path + "".join(f"[{step}]" for step in details["loc"] if isinstance(step, int))
                code, message = _explain(details)
                faults.add(code, place, message)
            return _FAULTY
        if isinstance(value, list):
            for index, (item, read) in enumerate(zip(raw if isinstance(raw, list) else (), value, strict=False)):
                _warn_of_grouping(item, read, f"{path}[{index}]", faults)
        elif not _warn_of_grouping(raw, value, path, faults) and is_scalar and len(str(raw)) <= limits.NAME_LENGTH:
            if len(self.known) >= _REMEMBERED_VALUES:
                self.known = {}
            self.known[raw] = value
        return value


def _warn_of_grouping(raw: object, value: object, path: str, faults: Faults) -> bool:
    text = raw.text if isinstance(raw, Grouped) else raw
    if not (isinstance(value, int | float) and isinstance(text, str) and looks_grouped(text)):
        return False
    if ".services" not in path:  # No rate is in the thousands.
        other = text.strip().replace(".", "")
        faults.warn(
            "doubtful_value", path, f"{text.strip()} is read as {value:g}; if you mean {other}, leave the dot out"
        )
    return True


def _explain(details: ErrorDetails) -> tuple[str, str]:
    kind, found, context = details["type"], quote(details["input"]), details.get("ctx", {})
    if kind in _OWN_CODES:
        return kind, context["message"]
    if kind == "less_than_equal":
        code = "invalid_value" if context["le"] == 1 else "limit_exceeded"
        return code, f"{found} is over {context['le']:,.0f}, the most allowed"
    if kind == "greater_than_equal":
        return "invalid_value", f"{found} is negative" if context["ge"] == 0 else f"{found} is below {context['ge']}"
    if kind == "missing":
        return "missing_field", "this entry is required"
    if kind == "too_long":
        return "limit_exceeded", f"expected at most {context['max_length']:,} entries"
    if kind == "too_short":
        return "invalid_value", f"expected {context['min_length']} or more entries, found {context['actual_length']}"
    if kind == "list_type":
        return "invalid_value", f"expected a list, found {found}"
    if kind == "string_too_long":
        return "limit_exceeded", f"{found} is longer than {context['max_length']} characters"
    return "invalid_value", f"{details['msg'].replace('Input should be', 'expected')}, found {found}"
