"""The points that a space's known constraints leave: testing, repairing, drawing and listing."""
