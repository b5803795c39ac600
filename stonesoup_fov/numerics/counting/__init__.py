"""Counting objects, and pairing them with detections."""

# Pickled random finite sets may name these two here.
from .laws import CountLaw, Hypothesis

__all__ = ["CountLaw", "Hypothesis"]
