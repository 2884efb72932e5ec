"""Diagnose a study, calibrate it, and give it rates from an outage log."""
