// A round scaffold: fine square pores in a core, coarse hexagonal ones around it.
// The two share the strut between them.

let diameter = param("Diameter", 24.0, 10.0, 80.0);
let core = param("Core diameter", 12.0, 3.0, 60.0);
let tall = param("Height", 6.0, 1.0, 40.0);
let outer_pore = param("Outer pores", 2.4, 0.5, 6.0);
let inner_pore = param("Inner pores", 1.2, 0.5, 6.0);
let lines = param("Lines in a strut", 2, 1, 4);

height(tall);
settings(#{ strut_lines: lines });

lay(circle(diameter / 2.0), #{ scaffold: "hexagon", pore_size_mm: outer_pore });
lay(circle(core / 2.0), #{ scaffold: "square", pore_size_mm: inner_pore });
