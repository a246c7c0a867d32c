"""System tools that some tests need. A missing one skips the test, except in CI, where it fails."""

import os
import shutil

import pytest

DEBIAN_PACKAGES = {"node": "nodejs", "promtool": "prometheus", "redis-cli": "redis-tools"}


def require_tool(name):
    """The path of the executable `name`."""
    path = shutil.which(name)
    if path is None:
        unavailable(f"{name} is not on PATH (Debian package: {DEBIAN_PACKAGES.get(name, name)})")
    return path


def unavailable(reason):
    """Stop the test for want of something that only CI is sure to have."""
    if os.environ.get("CI", "").lower() in {"true", "1"}:
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
