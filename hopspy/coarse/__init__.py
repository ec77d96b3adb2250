"""Searches a cheap model that the fine runs correct."""
