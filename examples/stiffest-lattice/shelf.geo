// Stands in for a CAD program: a shelf bracket with an eye for its load, saved as STEP.
SetFactory("OpenCASCADE");
Point(1) = {0, 0, 0};
Point(2) = {32, 0, 0};
Point(3) = {48, 16, 0};
Point(4) = {48, 24, 0};
Point(5) = {0, 24, 0};
For k In {1:5}
  Line(k) = {k, k % 5 + 1};
EndFor
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};
Extrude{0, 0, 8}{Surface{1};}
Cylinder(2) = {40, 16, -1, 0, 0, 10, 2.5};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Save "shelf.step";
