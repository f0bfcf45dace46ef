uniform vec4 fill;
uniform vec4 lineColour;
// Pixels for each of egui's points.
uniform float lineWidth;
in vec2 point;
out vec4 result;

// How much of a line of this pitch covers the pixel. Lines fade as they crowd together.
float grid(float pitch) {
    vec2 cells = point / pitch;
    vec2 perPoint = fwidth(cells) * lineWidth;
    vec2 cover = clamp(1.0 - abs(fract(cells + 0.5) - 0.5) / perPoint, 0.0, 1.0) * clamp(1.0 - 6.0 * perPoint, 0.0, 1.0);
    return max(cover.x, cover.y);
}

void main() {
    result = vec4(mix(fill.rgb, lineColour.rgb, max(0.45 * grid(10.0), 0.9 * grid(50.0))), 1.0);
}
