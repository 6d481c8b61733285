// Stands in for a CAD program: a link with two eyes, saved as STEP.
SetFactory("OpenCASCADE");
Box(1) = {0, -5, 0, 60, 10, 6};
Cylinder(2) = {0, 0, 0, 0, 0, 6, 10};
Cylinder(3) = {60, 0, 0, 0, 0, 6, 10};
Cylinder(4) = {0, 0, -1, 0, 0, 8, 5};
Cylinder(5) = {60, 0, -1, 0, 0, 8, 5};
BooleanUnion(6) = { Volume{1}; Delete; }{ Volume{2, 3}; Delete; };
BooleanDifference(7) = { Volume{6}; Delete; }{ Volume{4, 5}; Delete; };
Printf("CAD volume: %.1f mm³", Mass Volume{7});
Save "link.step";
