"""Hypothesisers that carry a scan's field of view into Stone Soup's trackers."""
