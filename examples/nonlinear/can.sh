#!/bin/sh
# An evaluator with nonlinear constraints. It writes three blocks, each a count and its values:
# the objective, the equalities (to be 0) and the inequalities (to be at least 0).
{ read -r request; read -r count; read -r radius; read -r height; } < "$1"

LC_ALL=C awk -v r="$radius" -v h="$height" 'BEGIN {
    pi = atan2(0, -1)
    printf "1\n%.17g\n", 2 * pi * r * (r + h)
    print 0
    printf "1\n%.17g\n", pi * r^2 * h - 2 * pi
}' > "$2"
