uniform vec3 volumeMin;
uniform vec3 volumeMax;
in int number;
out vec2 point;

void main() {
    int corner = number < 3 ? number : 6 - number;
    point = mix(volumeMin.xy, volumeMax.xy, vec2(corner & 1, corner >> 1));
    gl_Position = clipFromBed * vec4(point, 0.0, 1.0);
}
