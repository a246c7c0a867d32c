"""Settings of the service, from environment variables that begin with MAAS_."""

from typing import Annotated, Literal, get_args

from pydantic import ByteSize, Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from maas_producer.client.connection import DEFAULT_URL, url_options
from maas_schemas.keys import DEFAULT_PREFIX
from maas_schemas.messages.request import Solver

DAY = 86_400
_CENTURY = 36_500 * DAY
LONGEST_HOLD_SECONDS = 7 * DAY
DEFAULT_QUEUE = "default"
QUEUES = (DEFAULT_QUEUE, *get_args(Solver))
"""Beside the default queue, each solver may have one of its own."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="MAAS_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False, frozen=True
    )

    redis_url: SecretStr = SecretStr(DEFAULT_URL)
    prefix: str = Field(default=DEFAULT_PREFIX, min_length=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    listen_host: str = "127.0.0.1"
    metrics_port: int = Field(default=9464, ge=0, le=65535)
    health_port: int | None = Field(default=None, ge=0, le=65535)
    flower_port: int = Field(default=5555, ge=1, le=65535)
    flower_login: SecretStr | None = None

    concurrency: int | None = Field(default=None, ge=1)
    queues: Annotated[tuple[str, ...], NoDecode] = (DEFAULT_QUEUE,)

    lease_seconds: float = Field(default=10, ge=2)
    max_attempts: int = Field(default=3, ge=1)
    overrun_seconds: float = Field(default=30, ge=1)
    stall_seconds: float = Field(default=60, ge=1)
    turn_seconds: float = Field(default=15, gt=0)

    queue_limit: int = Field(default=0, ge=0, le=10**12)
    memory_ceiling: ByteSize | None = None

    result_retention_seconds: int = Field(default=7 * DAY, ge=1)
    event_retention_seconds: int = Field(default=3600, ge=1)
    max_hold_seconds: int = Field(default=LONGEST_HOLD_SECONDS, ge=1, le=366 * DAY)
    appendfsync: Literal["always", "everysec", "no"] = "everysec"

    @property
    def url(self) -> str:
        return self.redis_url.get_secret_value()

    @property
    def max_deliveries(self) -> int:
        """Tries at a step that a coordinator died in. There are spare ones, since it may have died of anything."""
        return self.max_attempts + 2

    @field_validator("queues", mode="before")
    @classmethod
    def _known_queues(cls, queues: str | tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(dict.fromkeys(map(str.strip, queues.split(",")))) if isinstance(queues, str) else queues
        if not set(names) <= set(QUEUES):
            raise ValueError(f"must be one or more of {', '.join(QUEUES)}, with commas between")
        return names

    @field_validator(
        "result_retention_seconds", "event_retention_seconds", "lease_seconds", "overrun_seconds", "stall_seconds"
    )
    @classmethod
    def _within_a_century(cls, seconds: float) -> float:
        """A longer time is meant as for ever, and Redis would refuse it."""
        return min(seconds, _CENTURY)

    @field_validator("redis_url")
    @classmethod
    def _usable_url(cls, url: SecretStr) -> SecretStr:
        url_options(url.get_secret_value())
        return url

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: str) -> str:
        return level.lower()

    @field_validator("flower_login")
    @classmethod
    def _user_and_password(cls, login: SecretStr | None) -> SecretStr | None:
        if login is not None:
            user, _, password = login.get_secret_value().partition(":")
            if not user or not password or "," in user + password:
                raise ValueError("must be user:password, with no comma")
        return login
