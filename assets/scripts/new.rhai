// This runs once a layer, with its middle in z.

let tall = param("Height", 20.0, 1.0, 100.0);
let twist = param("Twist", 60.0, -360.0, 360.0);
height(tall);

let outside = polygon(5, 12.0, twist * z / tall);
lay(outside - circle(5.0));
