"""A local page that makes, mends and publishes mosaics. It calls the same functions as the commands do."""
