#!/usr/bin/env bash
# ip_link.sh [DIR]
# Runs ping and iperf3 between two network namespaces that only the virtual radios join.
# DIR keeps the logs. The namespaces have no names, so they end with their processes.
set -euo pipefail
export LC_ALL=C
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
config=${CONFIG:-$here/virtual_ip.toml}
duration=${DURATION:-20} # seconds of iperf3; 0 leaves it out
pings=${PINGS:-10} # at up to 100 a second
patience=${PATIENCE:-120} # seconds that any step may overrun
clock=(--adapt)
[ -z "${SPEED:-}" ] || clock=(--speed "$SPEED")

quit() {
    echo "ip_link.sh: $2" >&2
    exit "$1"
}

[[ $# = 0 || ($# = 1 && $1 != -*) ]] || quit 2 "usage: ip_link.sh [DIR]"
[[ -f $config && -r $config ]] || quit 2 "$config is not a file that can be read"
count='[1-9][0-9]{0,3}'
[[ $patience =~ ^$count$ && $pings =~ ^$count$ && $duration =~ ^(0|$count)$ ]] ||
    quit 2 "PATIENCE and PINGS must be whole numbers from 1 to 9999, and DURATION from 0"

if [ -n "${TWRELAY:-}" ]; then
    twrelay=$TWRELAY
elif [ -x "$here/../scripts/setup" ]; then # a checkout
    "$here/../scripts/setup" --ip >&2
    twrelay=$here/../.venv/bin/twrelay
else # installed, in PREFIX/share/gnuradio/examples/twrelay
    twrelay=$here/../../../../bin/twrelay
fi
PATH=$PATH:/usr/sbin:/sbin
for tool in ping iperf3 ss unshare nsenter setpriv; do
    command -v $tool >/dev/null ||
        quit 2 "there is no $tool: install iperf3, iproute2, iputils-ping and util-linux"
done

if unshare -n true 2>/dev/null; then
    isolate=(unshare -n) enter=(nsenter -n)
elif unshare -rn true 2>/dev/null; then
    isolate=(unshare -rn) enter=(nsenter -n -U --preserve-credentials)
else
    quit 2 "this user may not make a network namespace: run it as root"
fi
tied=(setpriv --pdeathsig KILL) # ends with this script, even if that is killed

dir=${1:-$(mktemp -d)}
mkdir -p "$dir" && [ -w "$dir" ] || quit 2 "cannot write in $dir"
[ $# = 1 ] && scratch= || scratch=$dir
export TWRELAY_AIR_SOCKET=$dir/air.sock
declare -A pids

last_words() { # NAME: UHD logs from a thread of its own, so its lines may come later
    grep -av '^\[INFO\]' "$dir/$1.log" | tail -n 1 || true
}

stop_all() {
    kill $(jobs -p) 2>/dev/null || true
    wait
}

clean_up() {
    trap '' INT TERM
    stop_all
    [ -z "$scratch" ] || rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 130' INT TERM

start() { # NAME ARGUMENTS...: twrelay, in a new namespace
    "${isolate[@]}" "${tied[@]}" "$twrelay" "${@:2}" >"$dir/$1.out" 2>"$dir/$1.log" &
    pids[$1]=$!
}

beside() { # NODE NAME COMMAND...: in the background, in that node's namespace
    "${enter[@]}" -t "${pids[$1]}" "${tied[@]}" "${@:3}" >"$dir/$2.log" 2>&1 &
}

await() { # WHAT SECONDS CONDITION...: gives up at once if a part of the link ends
    local deadline=$((SECONDS + $2 + patience)) name
    until "${@:3}"; do
        for name in "${!pids[@]}"; do
            kill -0 "${pids[$name]}" 2>/dev/null ||
                quit 1 "$name ended early: $(last_words "$name")"
        done
        ((SECONDS < deadline)) || quit 1 "gave up on $1; $(last_words source1)"
        sleep 0.2
    done
}

ended() { ! kill -0 "$1" 2>/dev/null; }
locked() { grep -qs locked "$dir/source1.log" && grep -qs locked "$dir/source2.log"; }
listening() { [ -n "$("${enter[@]}" -t "${pids[source2]}" ss -Hltn)" ]; }

at_source1() { # NAME SECONDS COMMAND...
    beside source1 "$1" "${@:3}"
    local pid=$!
    await "$1" "$2" ended $pid
    wait $pid || quit 1 "$1 failed: $(tail -n 3 "$dir/$1.log")"
}

echo "Starting the air, the relay, and sources at 10.73.0.1 and 10.73.0.2"
start air air "$config" "${clock[@]}"
start relay node relay --config "$config"
start source1 node source1 --config "$config" --tun twr0 --address 10.73.0.1/24
start source2 node source2 --config "$config" --tun twr0 --address 10.73.0.2/24
await "the link" 0 locked
at_source1 first_ping 0 ping -n -c 1 -w 9999 10.73.0.2 # it waits until the precoders are in force

echo '$ ping 10.73.0.2'
# ping waits for late answers only if none has come by its last request, so it sends quickly.
at_source1 ping $((pings / 50)) ping -n -c "$pings" -i 0.01 -W "$patience" 10.73.0.2
tail -n 2 "$dir/ping.log"

if ((duration)); then
    echo "\$ iperf3 --client 10.73.0.2 --bidir --time $duration"
    beside source2 server iperf3 --server --one-off --bind 10.73.0.2
    await "iperf3's server" 0 listening
    # iperf3 counts whole blocks, and its default of 128 kB is a second of this link.
    at_source1 iperf3 "$duration" iperf3 --client 10.73.0.2 --bidir --time "$duration" \
        --length 1448 --format k ${CONGESTION:+--congestion "$CONGESTION"}
    grep 'receiver$' "$dir/iperf3.log"
fi

stop_all
tail -qn 1 "$dir/source1.log" "$dir/source2.log"
tr -cs 'a-z0-9\n' ' ' <"$dir/air.out" | awk '$1 ~ /^(source[12]|relay)$/ { all += $2; late += $3 }
    END { print late " of " all " bursts were late." }'
echo "The air ran at $(grep -o '[0-9.]*×' "$dir/air.out") real time; ping and iperf3 measure wall time."
