uniform mat4 bedFromMesh;
// Pulls a later part towards the eye by this share of its distance, so that it wins where faces coincide.
uniform float pull;
// 1 flattens the mesh into its shadow on the bed.
uniform float asShadow;
in vec3 position;
out vec3 point;

void main() {
    point = (bedFromMesh * vec4(position, 1.0)).xyz;
    vec3 shadow = vec3(point.xy + max(point.z, 0.0) * vec2(0.25, 0.2), 0.0);
    gl_Position = clipFromBed * vec4(mix(mix(point, eye, pull), shadow, asShadow), 1.0);
}
