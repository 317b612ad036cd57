"""What a server process is told at start: each field is also a `STRIATION_*` variable."""

import ipaddress
from typing import Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from striation.service.basics.origins import origins_in


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="STRIATION_", env_ignore_empty=True, frozen=True)

    database: str = Field(repr=False)
    host: str = "127.0.0.1"
    port: int = 8000
    workers: int = 1
    cache_mb: int = Field(256, ge=0)
    timeout_seconds: float = Field(10.0, ge=1, le=3_600)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"
    cors_origins: str = ""
    mqtt_url: str | None = Field(None, repr=False)
    mqtt_prefix: str = Field("striation", pattern=r"^[\w.-]+(/[\w.-]+)*$")
    mqtt_ca_file: str | None = None
    mqtt_cert_file: str | None = None
    mqtt_key_file: str | None = None

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, text: str) -> str:
        return ",".join(sorted(origins_in(text)))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
