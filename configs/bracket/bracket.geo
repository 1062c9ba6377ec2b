// An angle bracket with a fillet and a hole, in millimetres. To mesh it: gmsh -2 bracket.geo
Point(1) = {0, 0, 0};
Point(2) = {25, 0, 0};
Point(3) = {25, 40, 0};
Point(4) = {40, 40, 0}; // the centre of the fillet
Point(5) = {40, 55, 0};
Point(6) = {120, 55, 0};
Point(7) = {120, 80, 0};
Point(8) = {0, 80, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Circle(3) = {3, 4, 5};
Line(4) = {5, 6};
Line(5) = {6, 7};
Line(6) = {7, 8};
Line(7) = {8, 1};

Point(9) = {70, 67.5, 0}; // the centre of the hole
Point(10) = {64, 67.5, 0};
Point(11) = {76, 67.5, 0};
Circle(8) = {10, 9, 11};
Circle(9) = {11, 9, 10};

Curve Loop(1) = {1:7};
Curve Loop(2) = {8, 9};
Plane Surface(1) = {1, 2};
Physical Surface("plate") = {1};
Physical Curve("foot") = {1};
Physical Curve("tip") = {5};
Physical Curve("fillet") = {3};

Mesh.MeshSizeMax = 6;
Mesh.MeshSizeFromCurvature = 24;
Mesh.ElementOrder = 2;
