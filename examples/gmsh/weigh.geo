// Integrates each element's density, and saves the mesh in a format that isograde does not write.
Merge "ball.msh";

For view In {0 : PostProcessing.NbViews - 1}
  If (!StrCmp(View[view].Name, "density"))
    Plugin(Integrate).View = view;
  EndIf
EndFor
Plugin(Integrate).Dimension = 3;
Plugin(Integrate).Run;
Printf("Gmsh:        %.3f g", View[PostProcessing.NbViews - 1].Max);

// A quarter of the ball is steel.
Printf("closed form: %.3f g", 4 / 3 * Pi * 10^3 * (0.0078 / 4 + 0.006 * 3 / 4));

Save "ball.unv";
