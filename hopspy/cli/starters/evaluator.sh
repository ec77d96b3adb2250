#!/bin/sh
# Evaluates one point. hopspy runs: ./evaluator.sh INPUT OUTPUT TAG REQUEST
# Evaluations may run at once in one folder, so put TAG in the name of any scratch file.
set -e

# The input file has one item to a line: the request, the number of variables, the variables.
{ read -r request; read -r count; read -r width; read -r length; } < "$1"

# Put your simulation here.
#
# The output file has a count of 1 and the objective, or a message if the point has no value.
# With nonlinear constraints, go on with the count and values of the equalities, then of the
# inequalities, one to a line.
LC_ALL=C awk -v w="$width" -v l="$length" 'BEGIN {
    height = 32 / (w * l)
    area = w * l + 2 * height * (w + l)
    if (height > 20)
        print "too tall"
    else
        printf "1\n%.17g\n", area
}' > "$2"
