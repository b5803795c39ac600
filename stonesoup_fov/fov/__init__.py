"""Fields of view: regions of the state space, and how well they are seen."""
