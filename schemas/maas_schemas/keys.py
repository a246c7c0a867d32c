"""The names of the Redis keys that producers use."""

from dataclasses import dataclass

from maas_schemas.faults import invalid, quote

DEFAULT_PREFIX = "maas"

RUN_FORMAT = 2
"""The newest version of a run's records in Redis. A run bears the oldest version that can read its request."""


@dataclass(frozen=True)
class Keys:
    """An id always comes last in a key, so that no id can spell another run's key."""

    prefix: str = DEFAULT_PREFIX

    @property
    def requests(self) -> str:
        return f"{self.prefix}:requests"

    @property
    def results(self) -> str:
        return f"{self.prefix}:results"

    @property
    def commands(self) -> str:
        return f"{self.prefix}:commands"

    @property
    def events(self) -> str:
        return f"{self.prefix}:events"

    @property
    def queue_limit(self) -> str:
        """The most requests that should wait, in `requests` and `waiting` together; 0 for no limit."""
        return f"{self.prefix}:queue-limit"

    @property
    def waiting(self) -> str:
        """A sorted set of the runs that are recorded and wait for a place."""
        return f"{self.prefix}:waiting"

    @property
    def all_jobs(self) -> str:
        """What every `jobs_key` begins with."""
        return f"{self.prefix}:jobs:"

    def jobs(self, entry: str, schedule: str) -> str:
        """By the request's stream entry, so that an old summary never leads to a later run of the same id."""
        return f"{self.all_jobs}{entry}:{schedule}"

    def result(self, run: str) -> str:
        return f"{self.prefix}:result:{run}"

    def run(self, run: str) -> str:
        """A hash with the run's state and its progress."""
        return f"{self.prefix}:run:{run}"

    def receipt(self, entry: str) -> str:
        """What became of an entry of the requests stream: `new`, `duplicate` or `conflict`."""
        return f"{self.prefix}:receipt:{entry}"

    def receipt_run(self, entry: str) -> str:
        """The id under which that entry's result is filed. It is the entry's own if no id could be read."""
        return f"{self.receipt(entry)}:run"


def require_known_format(run: str, stored: bytes | str | int | None) -> None:
    """Raises InvalidInput for a run that a later version wrote."""
    if stored is not None and int(stored) > RUN_FORMAT:
        message = f"run {quote(run)} is stored in format {int(stored)}, and this version reads {RUN_FORMAT}; upgrade it"
        raise invalid("newer_format", "", message)
