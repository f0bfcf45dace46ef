in vec3 place;
// Alpha is 0 for an unlit line.
flat in vec4 colour;
flat in vec3 across;
flat in vec3 facing;
out vec4 result;

void main() {
    float beyond = max(max(place.y, place.z), 0.0) * colour.a;
    if (place.x * place.x + beyond * beyond > 1.0) discard;
    vec3 normal = normalize(across * place.x + facing * sqrt(max(1.0 - place.x * place.x, 0.05)));
    result = vec4(mix(colour.rgb, shade(colour.rgb, normal, facing), colour.a), 1.0);
}
