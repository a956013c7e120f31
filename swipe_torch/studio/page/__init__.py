"""The front end: plain modules, served as they are."""
