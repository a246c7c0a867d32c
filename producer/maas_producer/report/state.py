"""What a page says of its run's state: an offer, a hold or a booking, until when, and how to answer."""

import shlex
from datetime import UTC, datetime
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from maas_schemas.messages.parties import HoldStatus, Party
from maas_schemas.messages.result import Result
from maas_schemas.wording import short_date

_A_DAY = 24 * 3600


class Answer(NamedTuple):
    purpose: str
    command: str
    names_schedule: bool = False
    """The id of the selected schedule follows the command."""


class DealState(NamedTuple):
    name: Literal["offer", "held", "booked"]
    headline: str
    text: str
    answers: list[Answer]


def deal_state(result: Result, readers: list[Party], booked_at: datetime | None, hold: HoldStatus | None) -> DealState:
    """With no `readers` the page is the platform's, and may name every party."""
    if booked_at:
        text = f"This schedule was accepted on {_when(result, booked_at)}, and its time is reserved."
        return DealState("booked", "This is a booking.", f"{text} No answer is needed.", [])
    return _hold(result, readers, hold) if hold else _offer(result, readers)


def _offer(result: Result, readers: list[Party]) -> DealState:
    is_bookable = bool(result.network and result.network.name)
    text = "It reserves nothing, and is good only until other work takes its time."
    if is_bookable and any(schedule.changes for schedule in result.schedules):
        text += " A plan that is booked stays in force until this one is accepted."
    if readers:
        text += f" Tell the platform {'which schedule you want' if len(result.schedules) > 1 else 'if you take it'}."
    answers = [
        Answer("Book it", _command("accept", result), True),
        Answer("Hold it for a day", _command("hold", result, f"--seconds={_A_DAY}"), True),
        Answer("Ask for changes", _command("revise", result, "--id=NEW-ID", "--never=PROVIDER"), True),
    ]
    return DealState("offer", "This is an offer.", text, answers if is_bookable else [])


def _hold(result: Result, readers: list[Party], hold: HoldStatus) -> DealState:
    headline = f"This schedule is held until {_when(result, hold.until)}."
    answers = [Answer("Book it", _command("accept", result), True), Answer("Give it up", _command("release", result))]
    if not hold.confirm:
        return DealState("held", headline, "Unless it is accepted by then, its time is given back.", answers)
    asked = [party for party in readers if party in hold.waiting_for]
    others = [party for party in hold.waiting_for if party not in readers]
    sentences = ["It is booked once every party has confirmed. If not, its time is given back."]
    if not readers:
        sentences.append(f"Yet to answer: {', '.join(f'{party.role} {party.name}' for party in others) or 'nobody'}.")
        return DealState("held", headline, " ".join(sentences), answers)
    if asked or not set(readers).isdisjoint(hold.confirmed):
        sentences.append("Please confirm or decline." if asked else "You have confirmed.")
    if others:
        sentences.append(f"{len(others)} other {'parties have' if len(others) > 1 else 'party has'} yet to answer.")
    answers = [
        Answer(verb.capitalize(), _command(verb, result, f"--{party.role}={shlex.quote(party.name)}"), True)
        for party in asked
        for verb in ("confirm", "decline")
    ]
    return DealState("held", headline, " ".join(sentences), answers)


def _command(verb: str, result: Result, *options: str) -> str:
    return " ".join(["maas", verb, *options, *["--"] * result.id.startswith("-"), shlex.quote(result.id)])


def _when(result: Result, stamp: datetime) -> str:
    zone = ZoneInfo(result.timezone) if result.timezone else result.start and result.start.tzinfo
    return short_date(stamp.astimezone(zone or UTC), result.start) + ("" if zone else " UTC")
