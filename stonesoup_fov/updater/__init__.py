"""Updaters: for one object's density, and for a PHD."""
