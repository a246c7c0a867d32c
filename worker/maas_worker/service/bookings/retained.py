"""The offers of finished runs, for as long as their results are kept."""

from dataclasses import dataclass
from typing import Protocol

from maas_schemas.faults import invalid, quote
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Result

Offer = tuple[Request, Result]

_QUEUE_SECONDS = 30 * 24 * 3600
"""How long a replan may wait in the queue, or among the dead letters, and still be accepted as one."""


class FindOffer(Protocol):
    def __call__(self, id: str, /, only: list[str | None]) -> Offer | None:
        """A finished run's resolved request and its result, while they are retained.

        The schedules in `only` have their jobs, even where the result is a summary. None is the recommended one.
        """


@dataclass(frozen=True)
class Retained:
    """The results of runs, and for how long they and what belongs to them are kept."""

    find: FindOffer
    result_seconds: int

    @property
    def swap_seconds(self) -> int:
        return self.result_seconds + _QUEUE_SECONDS

    def offer(self, run: str, alternative: str | None) -> Offer | None:
        """With the jobs of that schedule, if there is one."""
        offer = self.find(run, only=[alternative])
        variants = offer[1].variants if offer else []
        if named := next((one.id for one in variants if one.improves == alternative and one.jobs_key), None):
            return self.find(run, only=[named])
        return offer

    def required(self, run: str, alternative: str | None) -> Offer:
        if (offer := self.offer(run, alternative)) is None:
            message = f"run {quote(run)} has no result: it is unknown, not finished, or past its retention"
            raise invalid("unknown_run", "run", message)
        return offer
