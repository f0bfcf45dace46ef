// Put before every shader. Colours are in gamma space, as egui's are.
uniform mat4 clipFromBed;
uniform vec3 eye;
// A key light over the viewer's left shoulder.
uniform vec3 light;

vec3 shade(vec3 colour, vec3 normal, vec3 toEye) {
    float sky = 0.36 + 0.10 * normal.z;
    float diffuse = 0.48 * max(dot(normal, light), 0.0) + 0.16 * max(dot(normal, toEye), 0.0);
    float gloss = max(dot(normal, normalize(light + toEye)), 0.0);
    gloss *= gloss;
    gloss *= gloss;
    gloss *= gloss;
    return colour * (sky + diffuse) + 0.09 * gloss * gloss;
}
