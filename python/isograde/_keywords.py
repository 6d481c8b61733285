"""Each function's keywords, which scripts/generate writes from the options."""

from typing import Literal, TypedDict

from ._values import Counts, Lengths, Names, PathLike

NAMES = [
    "accuracy",
    "at",
    "azimuth",
    "case",
    "centering",
    "compression",
    "contours",
    "cut",
    "derivatives",
    "dither",
    "drop_loose",
    "element",
    "elevation",
    "encoding",
    "evaluations",
    "extruders",
    "field",
    "fields",
    "flat_layers",
    "force",
    "fraction_step",
    "from",
    "inp_type",
    "iterations",
    "levels",
    "log",
    "loss",
    "loss_scale",
    "maximize",
    "measure",
    "method",
    "min_size",
    "minimize",
    "order",
    "outside",
    "per_material",
    "periodic",
    "physics",
    "plain",
    "plane",
    "primitives",
    "printer",
    "refinements",
    "resolution",
    "restart",
    "rgba",
    "run",
    "section",
    "seed",
    "shape",
    "shard",
    "sign",
    "size",
    "size_by",
    "slicer",
    "stripes",
    "subject_to",
    "thickness",
    "time_limit",
    "timeout",
    "tolerance",
    "voxel",
    "zoom"
]
# Those that take one value or several.
LISTS = ["at", "fields", "plane", "resolution", "subject_to", "voxel"]


class BuildKeywords(TypedDict, total=False):
    """
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    fields: Any of `distance`, `fractions`, `fraction_<material>`, `material`, `occupancy`,
        `gradient`, `color`, `distance_<shape>`, `axes`, `axis_x`, `axis_y`, `axis_z`, `stiffness`,
        `conductivity_tensor`, `thermal_expansion_tensor` and the names of properties and
        attributes. The default is `distance`, `fractions` and `material`.
    outside: What fractions, colours and properties are outside the object.
    sign: The sign of distances and their derivatives.
    centering: Whether VTK sees the samples as points or as cells.
    compression: How the arrays of a `.vti`, `.h5` or `.vtkhdf` are compressed.
    encoding: How a `.vti` holds its arrays.
    shard: Write only part I of N, from 0, as `NAME.part-I-of-N.h5` or `.vti`. `auto` asks Slurm or
        MPI.
    """

    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    fields: Names | None
    """Any of `distance`, `fractions`, `fraction_<material>`, `material`, `occupancy`, `gradient`,
    `color`, `distance_<shape>`, `axes`, `axis_x`, `axis_y`, `axis_z`, `stiffness`,
    `conductivity_tensor`, `thermal_expansion_tensor` and the names of properties and attributes.
    The default is `distance`, `fractions` and `material`."""
    outside: Literal["zero", "extend"] | None
    """What fractions, colours and properties are outside the object."""
    sign: Literal["positive-inside", "negative-inside"] | None
    """The sign of distances and their derivatives."""
    centering: Literal["point", "cell"] | None
    """Whether VTK sees the samples as points or as cells."""
    compression: Literal["zlib", "none"] | None
    """How the arrays of a `.vti`, `.h5` or `.vtkhdf` are compressed."""
    encoding: Literal["base64", "raw"] | None
    """How a `.vti` holds its arrays."""
    shard: str | None
    """Write only part I of N, from 0, as `NAME.part-I-of-N.h5` or `.vti`. `auto` asks Slurm or
    MPI."""


class CheckKeywords(TypedDict, total=False):
    """
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    measure: Also measure the areas, the least wall, the largest pore, the pieces and the sealed
        voids.
    """

    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    measure: bool
    """Also measure the areas, the least wall, the largest pore, the pieces and the sealed voids."""


class FacesKeywords(TypedDict, total=False):
    """
    shape: The name of one of the scene's shapes. The default is the object.
    """

    shape: str | None
    """The name of one of the scene's shapes. The default is the object."""


class FitKeywords(TypedDict, total=False):
    """
    method: How to search.
    loss: How much a far point counts.
    loss_scale: The distance at which a robust loss sets in. The default follows the noise.
    seed: The same seed gives the same result.
    time_limit: Seconds after which the best so far is taken. The default is 50.
    """

    method: Literal["hybrid", "lm", "annealing", "genetic"] | None
    """How to search."""
    loss: Literal["squared", "huber", "cauchy"] | None
    """How much a far point counts."""
    loss_scale: float | None
    """The distance at which a robust loss sets in. The default follows the noise."""
    seed: int | None
    """The same seed gives the same result."""
    time_limit: float | None
    """Seconds after which the best so far is taken. The default is 50."""


class GridKeywords(TypedDict, total=False):
    """
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    fields: Any of `distance`, `fractions`, `fraction_<material>`, `material`, `occupancy`,
        `gradient`, `color`, `distance_<shape>`, `axes`, `axis_x`, `axis_y`, `axis_z`, `stiffness`,
        `conductivity_tensor`, `thermal_expansion_tensor` and the names of properties and
        attributes. The default is `distance`, `fractions` and `material`.
    outside: What fractions, colours and properties are outside the object.
    sign: The sign of distances and their derivatives.
    """

    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    fields: Names | None
    """Any of `distance`, `fractions`, `fraction_<material>`, `material`, `occupancy`, `gradient`,
    `color`, `distance_<shape>`, `axes`, `axis_x`, `axis_y`, `axis_z`, `stiffness`,
    `conductivity_tensor`, `thermal_expansion_tensor` and the names of properties and attributes.
    The default is `distance`, `fractions` and `material`."""
    outside: Literal["zero", "extend"] | None
    """What fractions, colours and properties are outside the object."""
    sign: Literal["positive-inside", "negative-inside"] | None
    """The sign of distances and their derivatives."""


class HomogenizeKeywords(TypedDict, total=False):
    """
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    tolerance: The forces out of balance at which a load is solved, relative to its mean stress or
        flux. The default is 0.005.
    iterations: The most iterations for one load. The default is 2,000.
    """

    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    tolerance: float | None
    """The forces out of balance at which a load is solved, relative to its mean stress or flux. The
    default is 0.005."""
    iterations: int | None
    """The most iterations for one load. The default is 2,000."""


class InitKeywords(TypedDict, total=False):
    """
    force: Replace files that are already there.
    """

    force: bool
    """Replace files that are already there."""


class LayerKeywords(TypedDict, total=False):
    """
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    dither: Give each voxel one material, keeping the local fractions.
    rgba: Dither, and write each voxel as its material's own colour, not as an index into a palette.
    printer: Write dithered RGBA layers on this printer's voxels: `j750`, `j750-fine` or `j5`.
    seed: Picks the dither pattern. The default is 0.
    shard: Write only part I of N of the layers, from 0. `auto` asks Slurm or MPI.
    """

    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    dither: bool
    """Give each voxel one material, keeping the local fractions."""
    rgba: bool
    """Dither, and write each voxel as its material's own colour, not as an index into a palette."""
    printer: str | None
    """Write dithered RGBA layers on this printer's voxels: `j750`, `j750-fine` or `j5`."""
    seed: int | None
    """Picks the dither pattern. The default is 0."""
    shard: str | None
    """Write only part I of N of the layers, from 0. `auto` asks Slurm or MPI."""


class MapKeywords(TypedDict, total=False):
    """
    levels: How many values a fraction is rounded to. An `.inp` has a material for each rounded
        mixture: the default is 101, or fewer if that gives more than 1,500.
    physics: What an `.inp` is solved for. The default is stress, unless a deck's elements are for
        heat.
    section: What plane elements stand for, unless they come from a deck. The default is plane
        stress.
    thickness: The thickness of plane elements that have no section yet.
    """

    levels: int | None
    """How many values a fraction is rounded to. An `.inp` has a material for each rounded mixture:
    the default is 101, or fewer if that gives more than 1,500."""
    physics: Literal["stress", "heat"] | None
    """What an `.inp` is solved for. The default is stress, unless a deck's elements are for
    heat."""
    section: Literal["plane-stress", "plane-strain", "axisymmetric"] | None
    """What plane elements stand for, unless they come from a deck. The default is plane stress."""
    thickness: float | None
    """The thickness of plane elements that have no section yet."""


class MergeKeywords(TypedDict, total=False):
    """
    plain: Copy the values into an `.h5`, so that the parts can be deleted.
    compression: How the arrays of a `.vti`, `.h5` or `.vtkhdf` are compressed.
    encoding: How a `.vti` holds its arrays.
    """

    plain: bool
    """Copy the values into an `.h5`, so that the parts can be deleted."""
    compression: Literal["zlib", "none"] | None
    """How the arrays of a `.vti`, `.h5` or `.vtkhdf` are compressed."""
    encoding: Literal["base64", "raw"] | None
    """How a `.vti` holds its arrays."""


class MeshKeywords(TypedDict, total=False):
    """
    element: The kind of element. The default is hexahedra.
    order: 1 for linear tetrahedra or triangles, the default, or 2 for quadratic ones.
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    size: The length that edges have where nothing asks for less. A voxel or a resolution instead
        asks tetrahedra, triangles and surfaces for one size throughout.
    tolerance: How far a face may lie from the true surface or interface. The default keeps volumes
        within 0.5%.
    min_size: The size at which refinement stops. The default is 1/1000 of the object, or less.
    fraction_step: The most that a fraction may change across an element, within a gradient.
    size_by: A field expression for the size, such as `0.2 + 0.1 * abs(x)`.
    periodic: The axes, such as `xyz`, along which opposite faces match node for node.
    flat_layers: Let tetrahedra and triangles be flat within plies, coatings and walls that are
        thinner than half the size.
    drop_loose: Keep only the largest piece whose elements are joined by faces.
    levels: How many values a fraction is rounded to. An `.inp` or a `.vti` has a material for each
        rounded mixture: the default is 101, or fewer if that gives more than 1,500. A `.3mf`, or a
        surface for each material, has a body for each: by default, gradients are not cut up.
    case: Add this case's supports, loads and steps to an `.inp`, so that it runs as it is.
    inp_type: The element type in an `.inp`, such as `C3D8R`. The default follows the element, the
        physics and the section.
    physics: What an `.inp` is solved for. It chooses the element type and the properties that are
        needed. The default is stress.
    section: What a 2D scene stands for in an `.inp`. The default is plane stress.
    thickness: The thickness of a plane model. The default is 1 in plane strain. In plane stress it
        is a millimetre, or less for small elements.
    """

    element: Literal["hex", "tet", "tri"] | None
    """The kind of element. The default is hexahedra."""
    order: int | None
    """1 for linear tetrahedra or triangles, the default, or 2 for quadratic ones."""
    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    size: float | None
    """The length that edges have where nothing asks for less. A voxel or a resolution instead asks
    tetrahedra, triangles and surfaces for one size throughout."""
    tolerance: float | None
    """How far a face may lie from the true surface or interface. The default keeps volumes within
    0.5%."""
    min_size: float | None
    """The size at which refinement stops. The default is 1/1000 of the object, or less."""
    fraction_step: float | None
    """The most that a fraction may change across an element, within a gradient."""
    size_by: str | None
    """A field expression for the size, such as `0.2 + 0.1 * abs(x)`."""
    periodic: str | None
    """The axes, such as `xyz`, along which opposite faces match node for node."""
    flat_layers: bool
    """Let tetrahedra and triangles be flat within plies, coatings and walls that are thinner than
    half the size."""
    drop_loose: bool
    """Keep only the largest piece whose elements are joined by faces."""
    levels: int | None
    """How many values a fraction is rounded to. An `.inp` or a `.vti` has a material for each
    rounded mixture: the default is 101, or fewer if that gives more than 1,500. A `.3mf`, or a
    surface for each material, has a body for each: by default, gradients are not cut up."""
    case: str | None
    """Add this case's supports, loads and steps to an `.inp`, so that it runs as it is."""
    inp_type: str | None
    """The element type in an `.inp`, such as `C3D8R`. The default follows the element, the physics
    and the section."""
    physics: Literal["stress", "heat"] | None
    """What an `.inp` is solved for. It chooses the element type and the properties that are needed.
    The default is stress."""
    section: Literal["plane-stress", "plane-strain", "axisymmetric"] | None
    """What a 2D scene stands for in an `.inp`. The default is plane stress."""
    thickness: float | None
    """The thickness of a plane model. The default is 1 in plane strain. In plane stress it is a
    millimetre, or less for small elements."""


class OptimizeKeywords(TypedDict, total=False):
    """
    evaluations: The most trials, those in the log included. The default is 100.
    timeout: Seconds after which the command is ended, and its trial has failed.
    log: A `.csv` that gets each trial as it ends, and that a later search resumes from. The
        command's folders are kept in a folder of the same name, without the extension. On the
        command line, the default is the output's name with `.trials.csv`.
    restart: Move an earlier log aside, and do not resume from it.
    accuracy: The accuracy that the scene's cases are solved to. The default is 0.01.
    section: What a 2D scene stands for, in its cases and its volumes. The default is plane stress.
    thickness: The thickness of a plane model. The default is 1.
    flat_layers: Let the elements of its cases be flat within thin layers.
    size: The length of the elements on which free attributes are optimized. The default follows
        their `smooth`.
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    """

    evaluations: int | None
    """The most trials, those in the log included. The default is 100."""
    timeout: float | None
    """Seconds after which the command is ended, and its trial has failed."""
    log: PathLike | None
    """A `.csv` that gets each trial as it ends, and that a later search resumes from. The command's
    folders are kept in a folder of the same name, without the extension. On the command line, the
    default is the output's name with `.trials.csv`."""
    restart: bool
    """Move an earlier log aside, and do not resume from it."""
    accuracy: float | None
    """The accuracy that the scene's cases are solved to. The default is 0.01."""
    section: Literal["plane-stress", "plane-strain", "axisymmetric"] | None
    """What a 2D scene stands for, in its cases and its volumes. The default is plane stress."""
    thickness: float | None
    """The thickness of a plane model. The default is 1."""
    flat_layers: bool
    """Let the elements of its cases be flat within thin layers."""
    size: float | None
    """The length of the elements on which free attributes are optimized. The default follows their
    `smooth`."""
    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""


class ProbeKeywords(TypedDict, total=False):
    """
    fields: Any of `distance`, `fractions`, `fraction_<material>`, `material`, `occupancy`,
        `gradient`, `color`, `distance_<shape>`, `axes`, `axis_x`, `axis_y`, `axis_z`, `stiffness`,
        `conductivity_tensor`, `thermal_expansion_tensor` and the names of properties and
        attributes. The default is `distance`, `fractions` and `material`.
    outside: What fractions, colours and properties are outside the object.
    sign: The sign of distances and their derivatives.
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    derivatives: Add the distance's partial derivatives up to this order, from 1 to 8, as the
        columns `dx`, `dy`, `dz`, `dxx`, `dxy` and so on.
    """

    fields: Names | None
    """Any of `distance`, `fractions`, `fraction_<material>`, `material`, `occupancy`, `gradient`,
    `color`, `distance_<shape>`, `axes`, `axis_x`, `axis_y`, `axis_z`, `stiffness`,
    `conductivity_tensor`, `thermal_expansion_tensor` and the names of properties and attributes.
    The default is `distance`, `fractions` and `material`."""
    outside: Literal["zero", "extend"] | None
    """What fractions, colours and properties are outside the object."""
    sign: Literal["positive-inside", "negative-inside"] | None
    """The sign of distances and their derivatives."""
    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    derivatives: int | None
    """Add the distance's partial derivatives up to this order, from 1 to 8, as the columns `dx`,
    `dy`, `dz`, `dxx`, `dxy` and so on."""


class RecoverKeywords(TypedDict, total=False):
    """
    method: How to search. The default is `cover`, or `genetic` with `primitives`.
    primitives: A scene whose named `shapes` are the primitives for the genetic method.
    tolerance: How far a point may lie from its surface. The default follows the size and the noise.
    seed: The same seed gives the same result.
    time_limit: Seconds after which the best so far is taken. The default is 50.
    """

    method: Literal["cover", "genetic", "incremental", "programming"] | None
    """How to search. The default is `cover`, or `genetic` with `primitives`."""
    primitives: PathLike | None
    """A scene whose named `shapes` are the primitives for the genetic method."""
    tolerance: float | None
    """How far a point may lie from its surface. The default follows the size and the noise."""
    seed: int | None
    """The same seed gives the same result."""
    time_limit: float | None
    """Seconds after which the best so far is taken. The default is 50."""


class RenderKeywords(TypedDict, total=False):
    """
    cut: `none`, `half`, `quarter`, `corner`, or planes such as `x=0,z=5`. What lies on the camera's
        side of them all is removed. The default is a quarter, or none for a single material.
    azimuth: The camera's angle about z from the x axis, in degrees.
    elevation: The camera's angle above the xy plane, in degrees.
    zoom: Magnifies the middle of the view.
    size: The width and the height in pixels. The default is 1,024 by 768.
    """

    cut: str | None
    """`none`, `half`, `quarter`, `corner`, or planes such as `x=0,z=5`. What lies on the camera's
    side of them all is removed. The default is a quarter, or none for a single material."""
    azimuth: float | None
    """The camera's angle about z from the x axis, in degrees."""
    elevation: float | None
    """The camera's angle above the xy plane, in degrees."""
    zoom: float | None
    """Magnifies the middle of the view."""
    size: tuple[int, int] | None
    """The width and the height in pixels. The default is 1,024 by 768."""


class SliceKeywords(TypedDict, total=False):
    """
    field: Show one field with a colour bar, and not the materials' colours.
    size: Pixels along the section's longest side. The default is 1,000.
    """

    field: str | None
    """Show one field with a colour bar, and not the materials' colours."""
    size: int | None
    """Pixels along the section's longest side. The default is 1,000."""


class SolveKeywords(TypedDict, total=False):
    """
    case: The one case to solve. The default is all of them.
    accuracy: The error of the stress, or else of the flux, as a share of its peak. The default is
        0.01.
    refinements: The most times that the mesh is made finer. The default is 8, and 0 keeps the first
        mesh.
    section: What a 2D scene stands for. The default is plane stress.
    thickness: The thickness of a plane model. The default is 1.
    field: The result that colours a picture, such as `displacement`, `stress_xx` or `mode_2`. The
        default is `mises`, or else the temperature or the first mode.
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    size: The length that edges have where nothing asks for less.
    tolerance: How far a face may lie from the true surface or interface.
    min_size: The size at which refinement stops. The default is 1/1000 of the object, or less.
    fraction_step: The most that a fraction may change across an element, within a gradient.
    size_by: A field expression for the size, such as `0.2 + 0.1 * abs(x)`.
    flat_layers: Let elements be flat within plies, coatings and walls that are thinner than half
        the size.
    drop_loose: Keep only the largest piece.
    """

    case: str | None
    """The one case to solve. The default is all of them."""
    accuracy: float | None
    """The error of the stress, or else of the flux, as a share of its peak. The default is 0.01."""
    refinements: int | None
    """The most times that the mesh is made finer. The default is 8, and 0 keeps the first mesh."""
    section: Literal["plane-stress", "plane-strain", "axisymmetric"] | None
    """What a 2D scene stands for. The default is plane stress."""
    thickness: float | None
    """The thickness of a plane model. The default is 1."""
    field: str | None
    """The result that colours a picture, such as `displacement`, `stress_xx` or `mode_2`. The
    default is `mises`, or else the temperature or the first mode."""
    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    size: float | None
    """The length that edges have where nothing asks for less."""
    tolerance: float | None
    """How far a face may lie from the true surface or interface."""
    min_size: float | None
    """The size at which refinement stops. The default is 1/1000 of the object, or less."""
    fraction_step: float | None
    """The most that a fraction may change across an element, within a gradient."""
    size_by: str | None
    """A field expression for the size, such as `0.2 + 0.1 * abs(x)`."""
    flat_layers: bool
    """Let elements be flat within plies, coatings and walls that are thinner than half the size."""
    drop_loose: bool
    """Keep only the largest piece."""


class SolverKeywords(TypedDict, total=False):
    """
    levels: How many values a fraction is rounded to. An `.inp` or a `.vti` has a material for each
        rounded mixture: the default is 101, or fewer if that gives more than 1,500. A `.3mf`, or a
        surface for each material, has a body for each: by default, gradients are not cut up.
    case: Add this case's supports, loads and steps to an `.inp`, so that it runs as it is.
    inp_type: The element type in an `.inp`, such as `C3D8R`. The default follows the element, the
        physics and the section.
    physics: What an `.inp` is solved for. It chooses the element type and the properties that are
        needed. The default is stress.
    section: What a 2D scene stands for in an `.inp`. The default is plane stress.
    thickness: The thickness of a plane model. The default is 1 in plane strain. In plane stress it
        is a millimetre, or less for small elements.
    """

    levels: int | None
    """How many values a fraction is rounded to. An `.inp` or a `.vti` has a material for each
    rounded mixture: the default is 101, or fewer if that gives more than 1,500. A `.3mf`, or a
    surface for each material, has a body for each: by default, gradients are not cut up."""
    case: str | None
    """Add this case's supports, loads and steps to an `.inp`, so that it runs as it is."""
    inp_type: str | None
    """The element type in an `.inp`, such as `C3D8R`. The default follows the element, the physics
    and the section."""
    physics: Literal["stress", "heat"] | None
    """What an `.inp` is solved for. It chooses the element type and the properties that are needed.
    The default is stress."""
    section: Literal["plane-stress", "plane-strain", "axisymmetric"] | None
    """What a 2D scene stands for in an `.inp`. The default is plane stress."""
    thickness: float | None
    """The thickness of a plane model. The default is 1 in plane strain. In plane stress it is a
    millimetre, or less for small elements."""


class SurfaceKeywords(TypedDict, total=False):
    """
    voxel: The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    resolution: The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    size: The length that edges have where nothing asks for less. A voxel or a resolution instead
        asks tetrahedra, triangles and surfaces for one size throughout.
    tolerance: How far a face may lie from the true surface or interface. The default keeps volumes
        within 0.5%.
    min_size: The size at which refinement stops. The default is 1/1000 of the object, or less.
    fraction_step: The most that a fraction may change across an element, within a gradient.
    size_by: A field expression for the size, such as `0.2 + 0.1 * abs(x)`.
    periodic: The axes, such as `xyz`, along which opposite faces match node for node.
    per_material: Make a closed surface for each material, written as `NAME.MATERIAL.stl` and so on.
    slicer: The slicer that a `.3mf` is laid out for. The default is `standard`, which `orca` and
        `bambu` take too. `prusa` has a layout of its own.
    extruders: What has an extruder of its own in a `.3mf`: `materials`, the default, or `bands`.
    levels: How many values a fraction is rounded to. An `.inp` or a `.vti` has a material for each
        rounded mixture: the default is 101, or fewer if that gives more than 1,500. A `.3mf`, or a
        surface for each material, has a body for each: by default, gradients are not cut up.
    """

    voxel: Lengths | None
    """The size of a voxel: one number, or one for each axis, as in `1,1,2`."""
    resolution: Counts | None
    """The voxels along the longest side, or a count for each axis, as in `80,60,40`."""
    size: float | None
    """The length that edges have where nothing asks for less. A voxel or a resolution instead asks
    tetrahedra, triangles and surfaces for one size throughout."""
    tolerance: float | None
    """How far a face may lie from the true surface or interface. The default keeps volumes within
    0.5%."""
    min_size: float | None
    """The size at which refinement stops. The default is 1/1000 of the object, or less."""
    fraction_step: float | None
    """The most that a fraction may change across an element, within a gradient."""
    size_by: str | None
    """A field expression for the size, such as `0.2 + 0.1 * abs(x)`."""
    periodic: str | None
    """The axes, such as `xyz`, along which opposite faces match node for node."""
    per_material: bool
    """Make a closed surface for each material, written as `NAME.MATERIAL.stl` and so on."""
    slicer: Literal["standard", "orca", "bambu", "prusa"] | None
    """The slicer that a `.3mf` is laid out for. The default is `standard`, which `orca` and `bambu`
    take too. `prusa` has a layout of its own."""
    extruders: Literal["materials", "bands"] | None
    """What has an extruder of its own in a `.3mf`: `materials`, the default, or `bands`."""
    levels: int | None
    """How many values a fraction is rounded to. An `.inp` or a `.vti` has a material for each
    rounded mixture: the default is 101, or fewer if that gives more than 1,500. A `.3mf`, or a
    surface for each material, has a body for each: by default, gradients are not cut up."""


class WriteKeywords(TypedDict, total=False):
    """
    centering: Whether VTK sees the samples as points or as cells.
    compression: How the arrays of a `.vti`, `.h5` or `.vtkhdf` are compressed.
    encoding: How a `.vti` holds its arrays.
    """

    centering: Literal["point", "cell"] | None
    """Whether VTK sees the samples as points or as cells."""
    compression: Literal["zlib", "none"] | None
    """How the arrays of a `.vti`, `.h5` or `.vtkhdf` are compressed."""
    encoding: Literal["base64", "raw"] | None
    """How a `.vti` holds its arrays."""
