"""Settings of the service, from environment variables that begin with MAAS_."""

from typing import Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from maas_producer.connection import DEFAULT_URL, url_options
from maas_schemas.keys import DEFAULT_PREFIX

DAY = 86_400


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="MAAS_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False, frozen=True
    )

    redis_url: SecretStr = SecretStr(DEFAULT_URL)
    prefix: str = Field(default=DEFAULT_PREFIX, min_length=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    listen_host: str = "127.0.0.1"
    metrics_port: int = Field(default=9464, ge=0, le=65535)
    flower_port: int = Field(default=5555, ge=1, le=65535)
    flower_login: SecretStr | None = None

    concurrency: int | None = Field(default=None, ge=1)
    queues: str = "default"

    lease_seconds: float = Field(default=10, ge=2)
    max_attempts: int = Field(default=3, ge=1)
    overrun_seconds: float = Field(default=30, ge=1)
    turn_seconds: float = Field(default=15, gt=0)

    result_retention_seconds: int = Field(default=7 * DAY, ge=1)
    event_retention_seconds: int = Field(default=3600, ge=1)
    appendfsync: Literal["always", "everysec", "no"] = "everysec"

    @property
    def url(self) -> str:
        return self.redis_url.get_secret_value()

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
