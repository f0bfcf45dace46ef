// A hexagonal vase that turns and swells as it rises.
// A hexagon with the apothem a has the area 2√3 a², and
// the wall takes its thickness off the apothem.

let sides = param("Sides", 6, 3, 12);
let radius = param("Radius", 16.0, 8.0, 80.0);
let tall = param("Height", 42.0, 10.0, 200.0);
let twist = param("Twist", 120.0, -360.0, 360.0);
let belly = param("Belly", 4.0, -5.0, 20.0);
let wall = param("Wall", 1.3, 0.5, 5.0);
let base = 1.2;

height(tall);
settings(#{ layer_height_mm: 0.06, walls: 3 });

let share = z / tall;
let swell = belly * sin(PI() * share);
let outside = polygon(sides, radius + swell, twist * share);
let inside = if z < base { empty() } else { outside.offset(-wall) };
lay(outside - inside, #{ infill_percent: 100 });
