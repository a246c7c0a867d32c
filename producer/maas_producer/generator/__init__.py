"""Seeded requests, drawn by the paper's rules on a made-up network."""

from maas_producer.generator.requests import SHAPES, Shape, generate

__all__ = ["SHAPES", "Shape", "generate"]
