// A pipe in a backfilled trench, in metres. To mesh it: gmsh -2 trench.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {-3, -3, 0, 6, 3};
Rectangle(2) = {-0.6, -1.5, 0, 1.2, 1.5};
Disk(3) = {0, -1, 0, 0.15};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2};};
BooleanDifference(5) = {Surface{2}; Delete;}{Surface{3}; Delete;};
Coherence;

e = 0.01;
Physical Surface("soil") = {4};
Physical Surface("backfill") = {5};
Physical Curve("pipe") = Curve In BoundingBox{-0.2, -1.2, -e, 0.2, -0.8, e};
Physical Curve("surface") = Curve In BoundingBox{-4, -e, -e, 4, e, e};
Physical Curve("deep") = Curve In BoundingBox{-4, -3 - e, -e, 4, -3 + e, e};

Field[1] = MathEval;
Field[1].F = "0.008 + 0.13 * Sqrt(x^2 + (y + 1)^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
