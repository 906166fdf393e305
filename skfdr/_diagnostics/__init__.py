"""Warnings for data that make the error rate false, and a report of what a fit learnt.

They change no result.
"""
