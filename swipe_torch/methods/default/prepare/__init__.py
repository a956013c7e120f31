"""From frames to a `Scene`: which pixels are scene, which way is up, and the lens. It matches no pairs for the map."""
