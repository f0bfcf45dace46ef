// A hollow square pyramid that turns as it rises.
// With the base a, the height h and the wall w, its
// volume is h/3 × (a² − (a − 2w)³ / a).

let base = param("Base", 30.0, 10.0, 120.0);
let tall = param("Height", 30.0, 5.0, 150.0);
let twist = param("Twist", 90.0, -360.0, 360.0);
let wall = param("Wall", 1.3, 0.5, 5.0);

height(tall);
settings(#{ layer_height_mm: 0.06, walls: 3 });

let share = z / tall;
let side = base * (1.0 - share);
let outside = rectangle(side, side).rotate(twist * share);
lay(outside - outside.offset(-wall), #{ infill_percent: 100 });
