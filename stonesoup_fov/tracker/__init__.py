"""Small subclasses of the stock trackers that would otherwise lose a mixture."""
