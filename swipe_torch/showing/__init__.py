"""Showing a finished mosaic: in a browser, from a server, or in a window."""
