# Shows a long command as one line with its progress. Its output goes to the file named by $log.

# step TITLE COMMAND...: if the command fails, shows the end of the log and exits.
step() {
    run_logged shown "$@"
}

# The same, but silent unless the command reports progress.
quiet_step() {
    run_logged hidden "$@"
}

run_logged() {
    local status
    echo "== $2" >>"$log"
    set +e
    (set -e; "${@:3}") 2>&1 | tee -a "$log" | show_progress "$1" "$2"
    status=${PIPESTATUS[0]}
    set -e
    ((status)) || return 0
    echo "$2 failed. This is the end of $log:"
    grep -av '^\(dl\|pm\)status:' "$log" | tail -n 30 | sed 's/^/    /'
    exit 1
}

show_progress() {
    local state=$1 title=$2 line detail began=$SECONDS told=$SECONDS
    [ "$state" = hidden ] || echo "$title"
    while IFS= read -r line; do
        if [[ $line =~ ^dlstatus:[0-9]+:([0-9]+) ]]; then
            detail="downloading, ${BASH_REMATCH[1]}%"
        elif [[ $line =~ ^pmstatus:.*:([0-9]+)\.[0-9]+: ]]; then
            detail="installing, ${BASH_REMATCH[1]}%"
        elif [[ $line =~ ^Collecting\ ([A-Za-z0-9_.-]+) ]]; then
            detail="fetching ${BASH_REMATCH[1]}"
        elif [[ $line = "Installing collected packages"* ]]; then
            detail=installing
        elif [[ $line =~ ^\[([0-9]+)/([0-9]+)\]\ (Building|Linking) ]]; then
            detail="${BASH_REMATCH[1]} of ${BASH_REMATCH[2]} files"
        else
            [[ $line != Note:* ]] || echo "$line"
            continue
        fi
        [ "$state" = shown ] || echo "$title"
        state=shown
        if [ -t 1 ]; then
            printf '\r\e[K  %s' "$detail"
        elif ((SECONDS >= told + 20)); then
            echo "  $detail"
            told=$SECONDS
        fi
    done
    [ ! -t 1 ] || printf '\r\e[K'
    ((SECONDS < began + 5)) || [ "$state" = hidden ] || echo "  took $((SECONDS - began)) s"
}
