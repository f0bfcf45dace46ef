#!/bin/bash
# Times masks from a mesh against PrusaSlicer's SLA export, at generic-dlp's resolution and layer height.
# Usage: benches/resin.sh MESH.stl [PATH-TO-INLAY]    It needs hyperfine, GNU time and prusa-slicer.
set -euo pipefail
mesh=$(realpath "$1")
inlay=$(realpath "${2:-target/release/inlay}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cat > sla.ini <<INI
printer_technology = SLA
bed_shape = 0x0,96x0,96x54,0x54
display_width = 96
display_height = 54
display_pixels_x = 1920
display_pixels_y = 1080
display_orientation = landscape
display_mirror_x = 0
layer_height = 0.05
initial_layer_height = 0.05
supports_enable = 0
pad_enable = 0
INI
ours="'$inlay' slice '$mesh' -o inlay.zip --machine generic-dlp --set supports=false"
theirs="prusa-slicer --load sla.ini --export-sla --center 48,27 -o prusa.sl1 '$mesh'"
hyperfine --runs 3 -n inlay "$ours" -n prusa-slicer "$theirs"
for command in "$ours" "$theirs"; do
    /usr/bin/time -f "%M kB at most: ${command%% *}" bash -c "$command" > /dev/null
done
