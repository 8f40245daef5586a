#!/usr/bin/env bash
# virtual_lab.sh DIR [FILE1 FILE2]
# Runs `twrelay air` and three nodes on its virtual USRPs, and swaps two files, random by default.
# DIR gets the files and the logs. The status is 0 only if both files arrive exactly.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
config=${CONFIG:-$here/virtual_lab.toml}
patience=${PATIENCE:-600} # seconds

refuse() {
    echo "virtual_lab.sh: $1" >&2
    exit 2
}

[[ ($# = 1 || $# = 3) && $1 != -* ]] || refuse "usage: virtual_lab.sh DIR [FILE1 FILE2]"
[[ $patience =~ ^[1-9][0-9]{0,5}$ ]] || refuse "PATIENCE must be whole seconds, from 1 to 999999"
for file in "$config" "${@:2}"; do
    [[ -f $file && -r $file ]] || refuse "$file is not a file that can be read"
done
dir=$1
mkdir -p "$dir" && [ -w "$dir" ] || refuse "cannot write in $dir"
for file in "$config" "${@:2}"; do
    for output in "$dir"/at_source{1,2}.bin "$dir"/{air,relay,source1,source2}.{out,log}; do
        [[ ! $file -ef $output ]] || refuse "$file would be overwritten; give another DIR"
    done
done

if [ -n "${TWRELAY:-}" ]; then
    twrelay=$TWRELAY
elif [ -x "$here/../scripts/setup" ]; then # a checkout
    "$here/../scripts/setup" >&2
    twrelay=$here/../.venv/bin/twrelay
else # installed, in PREFIX/share/gnuradio/examples/twrelay
    twrelay=$here/../../../../bin/twrelay
fi

file1=${2:-$dir/from_source1.bin}
file2=${3:-$dir/from_source2.bin}
if [ $# = 1 ]; then
    [ -e "$file1" ] || head -c 300000 /dev/urandom >"$file1"
    [ -e "$file2" ] || head -c 200000 /dev/urandom >"$file2"
fi

# In a network namespace of its own, UHD's search for devices cannot leave this machine.
isolated=(unshare -rn setpriv --pdeathsig TERM)
"${isolated[@]}" true 2>/dev/null || isolated=(unshare -n setpriv --pdeathsig TERM)
"${isolated[@]}" true 2>/dev/null || isolated=()
export TWRELAY_AIR_SOCKET=$dir/air.sock
declare -A names

start() {
    "${isolated[@]}" "$twrelay" "${@:2}" >"$dir/$1.out" 2>"$dir/$1.log" &
    names[$!]=$1
}

last_words() { # NAME: UHD logs from a thread of its own, so its lines may come later
    grep -av '^\[INFO\]' "$dir/$1.log" | tail -n 1 || true
}

stop_all() {
    kill $(jobs -p) 2>/dev/null || true
    wait
}
trap stop_all EXIT

SECONDS=0 # the set-up does not count
echo "Starting the air and three nodes; their logs are in $dir"
start air air "$config" --adapt
start relay node relay --config "$config"
start source1 node source1 --config "$config" --send "$file1" --receive "$dir/at_source1.bin"
start source2 node source2 --config "$config" --send "$file2" --receive "$dir/at_source2.bin"

while ((${#names[@]} > 2 && SECONDS < patience)); do
    sleep 0.2
    for pid in "${!names[@]}"; do
        kill -0 "$pid" 2>/dev/null && continue
        name=${names[$pid]}
        if ! wait "$pid" || [[ $name != source* ]]; then
            echo "$name ended early: $(last_words "$name")" >&2
            exit 1
        fi
        unset "names[$pid]"
        last_words "$name"
    done
done
stop_all
cat "$dir/air.out"

# Until a source has ended, the file there may be an earlier run's.
if ((${#names[@]} == 2)) && cmp "$file1" "$dir/at_source2.bin" && cmp "$file2" "$dir/at_source1.bin"; then
    echo "Both files match."
else
    echo "The files do not match after $SECONDS s; see the logs in $dir" >&2
    exit 1
fi
