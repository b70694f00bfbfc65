"""The style, the panels that several figures share, and HTML pages."""
