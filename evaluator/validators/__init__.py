"""Checks of the indices by methods that share no logic with the kernel."""
