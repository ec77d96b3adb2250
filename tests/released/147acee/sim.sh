# (x - 0.3)^2 + 2 (y + 0.2)^2, in the protocol of HOPSPACK (four arguments) or APPSPACK (three).
echo "$3" >> calls.log
tail -n 2 "$1" | awk -v count="${4:+1}" '{ v[NR] = $1 }
  END { if (count) print 1; printf "%.17g\n", (v[1] - .3)^2 + 2 * (v[2] + .2)^2 }' > "$2"
