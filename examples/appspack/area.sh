#!/bin/sh
# An evaluator for APPSPACK's protocol. hopspy runs: ./area.sh INPUT OUTPUT TAG
# The input has no request line, and the output no count: it is a number, or else a message.
{ read -r count; read -r l; read -r w; } < "$1"

LC_ALL=C awk -v l="$l" -v w="$w" 'BEGIN {
    height = 4 / (l * w)
    if (height > 3)
        print "Too tall for the press"
    else
        printf "%.17g\n", l * w + 2 * height * (l + w)
}' > "$2"
