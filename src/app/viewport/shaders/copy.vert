in int number;
out vec2 place;

void main() {
    place = vec2(number & 1, number >> 1) * 2.0;
    gl_Position = vec4(place * 2.0 - 1.0, 0.0, 1.0);
}
