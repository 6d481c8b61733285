// Stands in for a CAD program: an angle bracket with a fillet and three holes, saved as STEP.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 50, 30, 36};
Box(2) = {10, -1, 10, 60, 32, 60};
Fillet{2}{Curve In BoundingBox{9, -2, 9, 11, 32, 11}}{5}
Cylinder(3) = {38, 8, -1, 0, 0, 12, 2.5};
Cylinder(4) = {38, 22, -1, 0, 0, 12, 2.5};
Cylinder(5) = {-1, 15, 25, 12, 0, 0, 4};
BooleanDifference(6) = { Volume{1}; Delete; }{ Volume{2:5}; Delete; };
Save "bracket.step";
