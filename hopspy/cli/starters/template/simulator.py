#!/usr/bin/env python3
"""Stands in for your simulator: it reads an input file and prints results, and knows no hopspy."""

import sys

with open(sys.argv[1]) as file:
    given = {name: float(value) for name, value in map(str.split, file)}
width, length, sheet = given["width"], given["length"], given["sheet"]

height = given["volume"] / (width * length)
area = width * length + 2 * height * (width + length)
print("cost =", 10 * area * sheet)
print("stress =", 150 * height**3 / sheet**2)
