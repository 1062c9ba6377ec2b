// The unit square in two halves, with the groups that readers get wrong. Gmsh 4.15 made the .msh files
// from it, as their names say; "all" is Mesh.SaveAll, and "curved" is order 2 with Mesh.SaveParametric.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.5, 1};
Rectangle(2) = {0.5, 0, 0, 0.5, 1};
Coherence;
Point(99) = {3, 3, 0};
MeshSize{:} = 0.4;
Recombine Surface{1};
Reverse Surface{2};
Physical Surface("soft part", 1) = {1};
Physical Surface("whole", 3) = {1, 2};
Physical Surface("a", 4) = {1};
Physical Surface("b", 5) = {1};
Physical Surface("c", 6) = {1};
Physical Surface(9) = {2};
Physical Curve("left side", 1) = {4};
Physical Curve(2) = {6};
Physical Curve("seam", 3) = {2};
Physical Curve("ends", 4) = {4, 6};
Physical Point("corner", 1) = {1};
Physical Point("stray", 2) = {99};
