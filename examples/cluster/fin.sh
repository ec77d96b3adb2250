#!/bin/sh
# Stands in for a simulation. hopspy runs: ./fin.sh INPUT OUTPUT TAG TYPE
# Several run at once in this folder, so any scratch file needs the tag ($3) in its name.
sleep "${FIN_SECONDS:-0.02}"
awk 'NR > 2 { x[NR - 2] = $1 }
     END { printf "1\n%.17g\n", 1 + ((x[1] - 4) / 4)^2 + (x[2] - 0.5)^2 + (x[3] - 0.25)^2 }' \
    "$1" > "$2"
