"""Pictures, terminal frames and the replay page."""
