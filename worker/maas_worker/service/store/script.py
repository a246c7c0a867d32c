"""Assembles the Lua files into one script, and calls its operations."""

import json
from importlib.resources import files
from typing import Any

from redis import Redis

from maas_schemas.keys import RUN_FORMAT

GROUP = "coordinators"

_SECONDS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 15, 30, 60, 120, 300, 900, 1800, 3600)
BUCKETS = {
    name: [str(float(edge)) for edge in edges]
    for name, edges in {
        "queue_wait_seconds": _SECONDS,
        "solve_seconds": _SECONDS,
        "end_to_end_seconds": _SECONDS,
        "gap_percent": (0, 0.1, 0.5, 1, 2, 5, 10, 25, 50),
    }.items()
}

_GROWING = frozenset({"record", "resolve", "issue", "report", "publish", "cancel", "reply", "replay", "require_room"})
"""A full Redis refuses these whole. The rest go on, so that running work is saved and retention frees memory."""

# A coordinator that was frozen or cut off must not act on what it remembers.
_DISPATCH = """
local arguments = cjson.decode(ARGV[3])
if arguments.leader and redis.call('GET', key('leader')) ~= arguments.leader then
  return redis.error_reply('DEPOSED another coordinator leads')
end
return op[ARGV[1]](arguments, unpack(ARGV, 4))
"""


class Script:
    def __init__(self, redis: Redis, prefix: str) -> None:
        self._prefix = prefix
        constants = (
            f"local GROUP, RUN_FORMAT, BUCKETS = '{GROUP}', {RUN_FORMAT}, cjson.decode('{json.dumps(BUCKETS)}')\n"
        )
        parts = (files(__package__) / f"{name}.lua" for name in ("common", "runs", "leases", "fleet"))
        source = constants + "".join(part.read_text("utf-8") for part in parts) + _DISPATCH
        self._growing = redis.register_script("#!lua\n" + source)
        self._other = redis.register_script("#!lua flags=allow-oom\n" + source)

    def __call__(self, operation: str, *bodies: bytes | str, **arguments: object) -> Any:
        """An argument of None is nil in Lua."""
        given = {name: value for name, value in arguments.items() if value is not None}
        script = self._growing if operation in _GROWING else self._other
        return script(args=[operation, self._prefix, json.dumps(given), *bodies])
