// A round scaffold: square pores in a core, and larger
// hexagonal ones around it. One strut runs between them.

let diameter = param("Diameter", 24.0, 10.0, 80.0);
let core = param("Core diameter", 12.0, 3.0, 60.0);
let tall = param("Height", 6.0, 1.0, 40.0);
let coarse = param("Outer pores", 2.4, 0.5, 6.0);
let fine = param("Inner pores", 1.2, 0.5, 6.0);
let lines = param("Lines in a strut", 2, 1, 4);

height(tall);
settings(#{ strut_lines: lines });

let outer = #{ scaffold: "hexagon", pore_size_mm: coarse };
let inner = #{ scaffold: "square", pore_size_mm: fine };
lay(circle(diameter / 2.0), outer);
lay(circle(core / 2.0), inner);
