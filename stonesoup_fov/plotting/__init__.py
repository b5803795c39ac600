"""Drawing on the plotters of Stone Soup, and on bare matplotlib axes."""
