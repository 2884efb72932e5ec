"""Minimal cut sets: of any network of components, and of a feeder under its own model."""
