"""Warnings for data that make the error rate false. They change no result."""
