"""A result as one HTML page that works offline."""

from maas_producer.report.page import render_report

__all__ = ["render_report"]
