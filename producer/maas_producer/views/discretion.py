"""Which words of a result a party may read."""

import re
from collections.abc import Collection

from maas_schemas.faults import Fault, quote
from maas_schemas.messages.result import DeclinedOrder, Result

_ORDER_PATH = re.compile(r"orders\[(\d+)\]")
_ABOUT_ONE_ORDER = frozenset(
    {
        "no_eligible_machine",
        "no_window",
        "no_route",
        "no_resource",
        "pin_not_kept",
        "deadline_unreachable",
        "order_too_large",
    }
)
"""The reasons that are worked out from one order and its components. Any other may tell of other orders."""

# A result lists only the bookings near its schedules, so a run's id is also known by the words before it.
_NAME_OF_A_RUN = re.compile(r'\b(?:runs?|book\w*|replan\w*)\b[^";]*"')
_PLAIN_NUMBER = re.compile(r"\d{1,4}")
_CLAUSE = "; "


class Screen:
    """Knows the ids that a party's view leaves out: other orders, their customers, booked runs, and people."""

    def __init__(self, result: Result, shown: Collection[str], *, hides_people: bool) -> None:
        machines = result.network.machines if result.network else []
        resources = result.network.resources if result.network and hides_people else []
        customers = {order.id: order.customer for order in result.orders}
        customers |= {declined.order: declined.customer for declined in result.declined}
        own = {name for order, customer in customers.items() if order in shown for name in (order, customer) if name}
        others = {*customers, *filter(None, customers.values()), *(id for one in result.orders for id in one.after)}
        people = {resource.id for resource in resources if resource.kind == "crew"}
        self._people = [quote(name) for name in people - own]
        others |= people
        others |= {span.run for machine in machines for span in machine.booked if span.run}
        self._hidden = {name: quote(name) for name in others - own - {result.id}}
        self._open = set(map(quote, own.union(*((machine.id, machine.provider) for machine in machines))))
        self._verdicts: dict[str, bool] = {}

    def tells(self, name: str) -> bool:
        """Whether a name that a sender chose, such as a family's, has one of those ids in it."""
        if name not in self._verdicts:
            self._verdicts[name] = any(_word_at(name, hidden) >= 0 for hidden in self._hidden)
        return self._verdicts[name]

    def _nameless(self, message: str) -> str:
        for name in self._people:
            message = message.replace(name, '"…"')
        return message

    def reason(self, message: str) -> str:
        """Empty if it tells of others from its first clause on."""
        opening = self._opening(message)
        is_cut = opening and opening != self._nameless(message)
        return f"{opening}; other work on the network has a part in this" if is_cut else opening

    def _opening(self, message: str) -> str:
        """The clauses of a message that come before the first of those ids. A person is only made nameless."""
        rest = message = self._nameless(message)
        for name in self._open:
            rest = rest.replace(name, "_" * len(name))
        places = [message.find(quoted) for quoted in self._hidden.values()]
        places += [_word_at(rest, name) for name in self._hidden if not _PLAIN_NUMBER.fullmatch(name)]
        places += [match.start() for match in _NAME_OF_A_RUN.finditer(rest)]
        first = min((place for place in places if place >= 0), default=None)
        return message if first is None else message[:first].rpartition(_CLAUSE)[0]


def _word_at(text: str, word: str) -> int:
    """As `find`, but not within a longer run of letters and digits."""
    match = word in text and re.search(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", text)
    return match.start() if match else -1


def own_reasons(result: Result, orders: Collection[str], screen: Screen) -> list[Fault]:
    """The errors that are about these orders, with nothing in them of anyone else."""
    own = {str(index): order.id for index, order in enumerate(result.orders) if order.id in orders}
    blamed = [own.get(place[1]) if (place := _ORDER_PATH.match(fault.path)) else None for fault in result.errors]
    withheld = None in blamed
    reasons = []
    for fault, order in zip(result.errors, blamed, strict=True):
        if order is None:
            continue
        alone = fault.code in _ABOUT_ONE_ORDER or (fault.code == "conflict" and not withheld)
        if alone and (message := screen.reason(fault.message)):
            reasons.append(Fault(code=fault.code, path="", message=message))
        else:
            reasons.append(Fault(code="conflict", path="", message=_conflict(order)))
    if withheld:
        message = "reasons that may concern other parties are left out; the platform's report has them"
        reasons.append(Fault(code="withheld", path="", message=message))
    return list(dict.fromkeys(reasons))


def own_declined(declined: DeclinedOrder, screen: Screen) -> DeclinedOrder:
    message = screen.reason(declined.message) or _conflict(declined.order)
    return DeclinedOrder(order=declined.order, customer=declined.customer, message=message, earliest=declined.earliest)


def _conflict(order: str) -> str:
    return f"order {quote(order)} cannot be met together with the other work on the network"
