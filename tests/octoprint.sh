#!/bin/bash
# Uploads a job to a real OctoPrint on loopback, and checks that its own virtual printer runs it to the end.
# Usage: tests/octoprint.sh [PATH-TO-INLAY]    OCTOPRINT names an installed `octoprint`; otherwise pip fetches one.
set -euo pipefail
inlay=$(realpath "${1:-target/debug/inlay}")
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$work"' EXIT
if [ -z "${OCTOPRINT:-}" ]; then
    python3 -m venv "$work/venv"
    "$work/venv/bin/pip" install --quiet octoprint
    OCTOPRINT=$work/venv/bin/octoprint
fi
port=$(python3 -c 'import socket; s = socket.create_server(("127.0.0.1", 0)); print(s.getsockname()[1])')
export INLAY_API_KEY=$(python3 -c 'import secrets; print(secrets.token_hex(16))')

# Everything that would reach beyond this computer is off.
cat > "$work/config.yaml" <<YAML
api: {key: "$INLAY_API_KEY"}
serial: {autoconnect: true, port: VIRTUAL, baudrate: 115200}
server: {firstRun: false, allowRoot: true, onlineCheck: {enabled: false}, pluginBlacklist: {enabled: false}}
plugins:
  _disabled: [announcements, discovery, errortracking, health_check, pluginmanager, softwareupdate, tracking]
  virtual_printer: {enabled: true}
YAML
"$OCTOPRINT" --basedir "$work" user add --admin --password "$INLAY_API_KEY" tester > "$work/log" 2>&1
"$OCTOPRINT" --basedir "$work" serve --iknowwhatimdoing --host 127.0.0.1 --port "$port" >> "$work/log" 2>&1 &

await() {
    for _ in $(seq 120); do
        curl --silent --noproxy '*' -H "X-Api-Key: $INLAY_API_KEY" "http://127.0.0.1:$port/api/job" | grep -Eq "$1" && return
        sleep 1
    done
    tail -30 "$work/log"
    echo "OctoPrint never reported $1" >&2
    exit 1
}
await '"state": ?"Operational"'
printf 'G28\nG1 X10 Y10 Z1 F3000\nG4 S3\nG1 X20\n' > "$work/part.gcode"
"$inlay" upload "$work/part.gcode" --server octoprint --url "http://127.0.0.1:$port" --start
await '"state": ?"Printing"'
await '"completion": ?100'
echo "$("$OCTOPRINT" --version) printed the upload."
