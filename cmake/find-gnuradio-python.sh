#!/bin/sh
# Prints the first Python that imports GNU Radio; prints nothing if there is none.
IFS=:
for folder in $PATH /usr/bin /usr/local/bin; do
    if "$folder/python3" -c 'import gnuradio.gr' 2>/dev/null; then
        exec "$folder/python3" -c 'import sys; print(sys._base_executable)'
    fi
done
