"""Classic flexible job-shop files. Each job is an order of one part, and a weight is the processing time."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from maas_schemas import limits
from maas_schemas.faults import Fault, InvalidInput, invalid, quote

_HEADER = re.compile(r"(?:\s*+#[^\n]*+\n)*+\s*+\d++[^\S\n]++\d++(?:[^\S\n]++[\d.,]++)?[^\S\n]*+(?:[\n#]|\Z)")
_TOKEN = re.compile(r"#[^\n]*+|(?P<token>[^\s#]++)")
_WHOLE = re.compile(r"(\d{1,15})(?:\.0{1,2})?", re.ASCII)
_START = "2000-01-01T00:00:00+00:00"


class _Token(NamedTuple):
    text: str
    line: int


def is_fjs(text: str) -> bool:
    return bool(_HEADER.match(text))


def _tokens(text: str) -> Iterator[_Token]:
    line, position = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        if match["token"]:
            yield _Token(match["token"], line)


def _refusal(token: _Token, message: str, code: str = "invalid_value") -> InvalidInput:
    return invalid(code, f"line {token.line}", message)


class _Numbers:
    def __init__(self, text: str) -> None:
        self._tokens = _tokens(text)
        self.last = _Token("", 1)
        self.next = next(self._tokens, None)
        self.choices = 0

    def skip(self) -> None:
        self.last, self.next = self.next or self.last, next(self._tokens, None)

    def more_on_line(self) -> bool:
        return self.next is not None and self.next.line == self.last.line

    def take(self, what: str, least: int, most: int, too_many: str = "limit_exceeded") -> int:
        if self.next is None:
            raise _refusal(self.last, f"the file ends where {what} should be")
        self.skip()
        match = _WHOLE.fullmatch(self.last.text)
        if match is None or not least <= int(match[1]) <= most:
            code = too_many if match and int(match[1]) > most else "invalid_value"
            raise _refusal(self.last, f"{what} must be {least} to {most:,}, not {quote(self.last.text)}", code)
        return int(match[1])

    def rest(self, most: int) -> list[_Token]:
        return [self.next, *islice(self._tokens, most - 1)] if self.next else []


def read_fjs(text: str) -> tuple[dict[str, Any], list[Fault]]:
    """The request document, without an id, and the warnings."""
    numbers = _Numbers(text)
    job_count = numbers.take("the number of jobs", 0, limits.ORDERS)
    machine_count = numbers.take("the number of machines", 1, limits.MACHINES)
    if numbers.more_on_line():
        numbers.skip()  # The mean number of machines for an operation says nothing new.
    jobs = [_job(numbers, number, machine_count) for number in range(1, job_count + 1)]
    used = {machine for job in jobs for operation in job for machine in operation}
    if {0, machine_count} <= used:
        message = f"the header has {machine_count} machines, but the jobs use both 0 and {machine_count}"
        raise invalid("invalid_value", "line 1", message)
    offset = int(0 in used)
    orders = []
    for number, job in enumerate(jobs, 1):
        times = [{f"M{machine + offset}": minutes for machine, minutes in operation.items()} for operation in job]
        orders.append({"id": f"J{number}", "parts": 1, "operations": [{"durations": t, "weights": t} for t in times]})
    machines = [{"id": f"M{number}", "provider": "shop"} for number in range(1, machine_count + 1)]
    return {"start": _START, "network": {"machines": machines}, "orders": orders}, _leftovers(numbers, job_count)


def _job(numbers: _Numbers, number: int, machine_count: int) -> list[dict[int, int]]:
    if numbers.more_on_line():
        raise _refusal(numbers.last, f"job {number - 1} ends in mid-line, so one of its counts is wrong")
    operations = []
    for step in range(1, numbers.take(f"the number of operations of job {number}", 1, limits.JOBS) + 1):
        name = f"job {number}, operation {step}"
        times: dict[int, int] = {}
        for _ in range(numbers.take(f"the number of machines of {name}", 1, machine_count, "invalid_value")):
            machine = numbers.take(f"a machine of {name}", 0, machine_count, "invalid_value")
            if machine in times:
                raise _refusal(numbers.last, f"{name} lists machine {machine} twice", "duplicate_key")
            times[machine] = numbers.take(f"a time of {name}", 0, limits.MINUTES)
        numbers.choices += len(times)
        if numbers.choices > limits.CHOICES:
            message = f"there are over {limits.CHOICES:,} pairs of an operation and a machine"
            raise _refusal(numbers.last, message, "limit_exceeded")
        operations.append(times)
    return operations


def _leftovers(numbers: _Numbers, job_count: int) -> list[Fault]:
    rest = numbers.rest(2)
    if len(rest) > 1:
        message = (
            f"more follows the {job_count} jobs that the header announces; if these are setup times, "
            "the file states another problem, which this scheduler does not solve"
        )
        raise _refusal(rest[0], message, "unsupported_format")
    return [
        Fault(code="stray_token", path=f"line {token.line}", message=f"ignored {quote(token.text)} after the last job")
        for token in rest
    ]
