uniform vec4 colour;
uniform vec4 glow;
uniform vec4 outsideColour;
uniform vec4 section;
uniform vec3 volumeMin;
uniform vec3 volumeMax;
uniform float asShadow;
// -1 for a mirrored mesh, whose faces wind the other way.
uniform float handedness;
in vec3 point;
out vec4 result;

void main() {
    vec3 normal = normalize(cross(dFdx(point), dFdy(point)));
    if (dot(section, vec4(point, 1.0)) > 0.0) discard;
    if (asShadow > 0.5) {
        result = colour;
        return;
    }
    vec3 toEye = normalize(eye - point);
    bool isInside = gl_FrontFacing != (handedness > 0.0);
    if (isInside && section.xyz != vec3(0.0) && colour.a == 1.0) {
        // The inside shows only through the cut, so painting it flat reads as the cut face.
        float stripe = step(0.8, fract((gl_FragCoord.x + gl_FragCoord.y) / 20.0));
        result = vec4(colour.rgb * (0.72 - 0.14 * stripe), 1.0);
        return;
    }
    bool isOutside = any(lessThan(point, volumeMin - 0.01)) || any(greaterThan(point, volumeMax + 0.01));
    vec3 lit = shade(isOutside && colour.a == 1.0 ? outsideColour.rgb : colour.rgb, normal, toEye);
    float rim = 1.0 - abs(dot(normal, toEye));
    result = vec4(mix(lit, glow.rgb, glow.a * (0.12 + 0.3 * rim * rim)), colour.a);
}
