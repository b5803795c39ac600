"""Choosing sites for sensors, among buildings and hills."""
