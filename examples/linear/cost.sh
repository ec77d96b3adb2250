#!/bin/sh
# An evaluator in shell. hopspy runs: ./cost.sh INPUT OUTPUT TAG TYPE
{ read -r request; read -r count; read -r a; read -r b; read -r c; } < "$1"

LC_ALL=C awk -v a="$a" -v b="$b" -v c="$c" 'BEGIN {
    print 1
    printf "%.17g\n", 0.4 * a^2 + b^2 + 2 * c^2 + c
}' > "$2"
