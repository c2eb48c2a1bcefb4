#!/bin/sh
if [ -n "$CALLS" ]; then tr '\n' ' ' <beam.in >>"$CALLS" && echo >>"$CALLS"; fi
LC_ALL=C awk '
    { given[$1] = $2 }
    END {
        if (given["load"] > 12.2) { print "ERROR: no equilibrium"; exit }
        if (given["span"] > 5.9) { exit 7 }
        print "node sag"
        for (node = 1; node <= 2; node++) printf "%d %.9e\n", node, node * given["load"] * given["span"]
    }' beam.in
