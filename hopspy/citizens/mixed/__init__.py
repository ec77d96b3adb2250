"""Searches over integers and categories."""
