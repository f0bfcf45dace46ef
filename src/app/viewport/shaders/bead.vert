// A bead is one quad that faces the eye and is shaded as if it were round: four vertices, where a tube takes dozens.
// Its data comes from a texture, because software renderers are slow at instancing.
uniform highp sampler2D beads;
uniform int first;
// The size of one pixel and of one of egui's points, a millimetre from the eye.
uniform vec2 unitPerMm;
in int number;
// Across the bead from -1 to 1, and past its start and its end in radii.
out vec3 place;
flat out vec4 colour;
flat out vec3 across;
flat out vec3 facing;

void main() {
    int texel = 2 * (first + (number >> 2));
    vec4 start = texelFetch(beads, ivec2(texel & 4095, texel >> 12), 0);
    vec4 end = texelFetch(beads, ivec2((texel & 4095) + 1, texel >> 12), 0);
    int size = int(start.w);
    int rgb = int(end.w);
    colour = vec4(vec3(rgb >> 16, (rgb >> 8) & 255, rgb & 255) / 255.0, size == 0 ? 0.0 : 1.0);

    bool atEnd = (number & 2) != 0;
    vec3 centre = atEnd ? end.xyz : start.xyz;
    float range = distance(eye, centre);
    vec3 toEye = (eye - centre) / range;
    vec3 run = end.xyz - start.xyz + vec3(1e-4, 1e-5, 0.0);
    across = normalize(cross(run, toEye));
    vec3 along = cross(toEye, across);
    facing = normalize(cross(across, run));

    // The section is an ellipse, so its reach depends on the direction. A little extra closes the cracks between beads.
    vec3 radii = 0.0027 * vec3(size >> 12, size >> 12, size & 4095);
    float least = 0.55 * range * (size == 0 ? unitPerMm.y : unitPerMm.x);
    float side = (number & 1) == 0 ? -1.0 : 1.0;
    float cap = max(length(radii * along), least);
    float span = dot(run, along) / cap;
    place = atEnd ? vec3(side, -span - 1.0, 1.0) : vec3(side, 1.0, -span - 1.0);
    vec3 corner = centre + across * side * max(length(radii * across), least) + along * (atEnd ? cap : -cap);
    gl_Position = clipFromBed * vec4(corner, 1.0);
    // Beads only a pixel or two thick would shimmer if each showed its roundness.
    across *= clamp(length(radii * across) / (range * unitPerMm.x) - 0.4, 0.15, 1.0);
}
