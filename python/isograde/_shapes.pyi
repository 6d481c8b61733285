# Written from the schema by scripts/generate.

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, overload

from numpy.typing import NDArray

from ._values import Keys

_Number: TypeAlias = float | str
_ShapeLike: TypeAlias = Shape | str | Mapping[str, Any]

class Shape(Keys):
    """A solid. `a | b` unites, `a & b` intersects, `a - b` cuts, and `~a` inverts."""
    def __init__(self, keys: Mapping[str, Any]) -> None: ...
    def __invert__(self) -> Shape: ...
    def to_dict(self) -> dict[str, Any]: ...
    def __or__(self, other: _ShapeLike) -> Shape: ...
    def __and__(self, other: _ShapeLike) -> Shape: ...
    def __sub__(self, other: _ShapeLike) -> Shape: ...
    def __ror__(self, other: _ShapeLike) -> Shape: ...
    def __rand__(self, other: _ShapeLike) -> Shape: ...
    def __rsub__(self, other: _ShapeLike) -> Shape: ...
    @overload
    def blend(
        self,
        value: _Number | Mapping[str, Any],
        /,
    ) -> Shape:
        """Rounds the joins of a set operation: a radius, or the displacement {a0, a1, a2}."""
    @overload
    def blend(
        self,
        *,
        a0: _Number,
        a1: _Number,
        a2: _Number,
    ) -> Shape:
        """Rounds the joins of a set operation: a radius, or the displacement {a0, a1, a2}."""
    @overload
    def fill(
        self,
        value: _Number | Mapping[str, Any],
        /,
    ) -> Shape:
        """What this shape is made of, in its own frame, so that it moves with the shape."""
    @overload
    def fill(
        self,
        *,
        mix: Mapping[str, Any] | None = None,
        partitions: Sequence[Mapping[str, Any]] | NDArray[Any] | None = None,
        power: _Number | None = None,
        gradient: Mapping[str, Any] | None = None,
        base: _Number | Mapping[str, Any] | None = None,
        layers: Sequence[Mapping[str, Any]] | NDArray[Any] | None = None,
        orient: Mapping[str, Any] | None = None,
    ) -> Shape:
        """What this shape is made of, in its own frame, so that it moves with the shape."""
    @overload
    def operators(
        self,
        value: Mapping[str, Any],
        /,
    ) -> Shape:
        """Replaces the scene's operators for this shape and all that it refers to."""
    @overload
    def operators(
        self,
        *,
        family: Literal["sardf", "minmax", "rfunction", "exact"] | None = None,
        radius: _Number | None = None,
        alpha: _Number | None = None,
        p: _Number | None = None,
        m: _Number | None = None,
    ) -> Shape:
        """Replaces the scene's operators for this shape and all that it refers to."""
    def offset(
        self,
        value: _Number,
        /,
    ) -> Shape:
        """Grows the shape by this distance, or shrinks it if negative. It may be a field expression."""
    def shell(
        self,
        value: _Number,
        /,
    ) -> Shape:
        """Leaves a wall of this thickness below the surface. It may be a field expression."""
    @overload
    def twist(
        self,
        value: Mapping[str, Any],
        /,
    ) -> Shape:
        """Twists the shape about an axis through the origin."""
    @overload
    def twist(
        self,
        *,
        axis: _Number | Sequence[_Number] | NDArray[Any] | None = None,
        degrees: _Number,
        length: _Number | None = None,
    ) -> Shape:
        """Twists the shape about an axis through the origin."""
    @overload
    def taper(
        self,
        value: Mapping[str, Any],
        /,
    ) -> Shape:
        """Scales the shape's sections along an axis through the origin."""
    @overload
    def taper(
        self,
        *,
        axis: _Number | Sequence[_Number] | NDArray[Any] | None = None,
        range: Sequence[_Number] | NDArray[Any],
        scale: _Number | Sequence[_Number] | NDArray[Any],
    ) -> Shape:
        """Scales the shape's sections along an axis through the origin."""
    @overload
    def bend(
        self,
        value: Mapping[str, Any],
        /,
    ) -> Shape:
        """Bends the shape round a circle."""
    @overload
    def bend(
        self,
        *,
        radius: _Number,
        along: _Number | Sequence[_Number] | NDArray[Any] | None = None,
        toward: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    ) -> Shape:
        """Bends the shape round a circle."""
    @overload
    def scale(
        self,
        value: _Number | Sequence[_Number] | NDArray[Any],
        /,
    ) -> Shape:
        """One factor, or one for each axis, about the origin."""
    @overload
    def scale(
        self,
        x: _Number,
        y: _Number,
        z: _Number = ...,
        /,
    ) -> Shape:
        """One factor, or one for each axis, about the origin."""
    @overload
    def mirror(
        self,
        value: _Number | Sequence[_Number] | NDArray[Any],
        /,
    ) -> Shape:
        """Reflects in the plane through the origin with this normal."""
    @overload
    def mirror(
        self,
        x: _Number,
        y: _Number,
        z: _Number = ...,
        /,
    ) -> Shape:
        """Reflects in the plane through the origin with this normal."""
    @overload
    def rotate(
        self,
        value: Sequence[_Number] | NDArray[Any] | Mapping[str, Any],
        /,
    ) -> Shape:
        """{axis, degrees}, or degrees about the fixed x, then y, then z axes."""
    @overload
    def rotate(
        self,
        x: _Number,
        y: _Number,
        z: _Number = ...,
        /,
    ) -> Shape:
        """{axis, degrees}, or degrees about the fixed x, then y, then z axes."""
    @overload
    def rotate(
        self,
        *,
        axis: _Number | Sequence[_Number] | NDArray[Any] | None = None,
        degrees: _Number,
    ) -> Shape:
        """{axis, degrees}, or degrees about the fixed x, then y, then z axes."""
    @overload
    def translate(
        self,
        value: Sequence[_Number] | NDArray[Any],
        /,
    ) -> Shape:
        """Moves the shape by this vector."""
    @overload
    def translate(
        self,
        x: _Number,
        y: _Number,
        z: _Number = ...,
        /,
    ) -> Shape:
        """Moves the shape by this vector."""
    @overload
    def repeat(
        self,
        value: Mapping[str, Any],
        /,
    ) -> Shape:
        """The union of copies: {count: [nx, ny, nz], step} or {count, around, center}."""
    @overload
    def repeat(
        self,
        *,
        count: _Number | Sequence[_Number] | NDArray[Any],
        step: _Number | Sequence[_Number] | NDArray[Any] | None = None,
        around: _Number | Sequence[_Number] | NDArray[Any] | None = None,
        center: Sequence[_Number] | NDArray[Any] | None = None,
    ) -> Shape:
        """The union of copies: {count: [nx, ny, nz], step} or {count, around, center}."""

def sphere(
    radius: _Number,
    *,
    center: Sequence[_Number] | NDArray[Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A sphere."""

def box(
    *,
    center: Sequence[_Number] | NDArray[Any] | None = None,
    size: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    min: Sequence[_Number] | NDArray[Any] | None = None,
    max: Sequence[_Number] | NDArray[Any] | None = None,
    round: _Number | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A box along the axes."""

def cylinder(
    radius: _Number,
    *,
    center: Sequence[_Number] | NDArray[Any] | None = None,
    axis: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    height: _Number | None = None,
    from_: Sequence[_Number] | NDArray[Any] | None = None,
    to: Sequence[_Number] | NDArray[Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A cylinder, capped or endless."""

def cone(
    from_: Sequence[_Number] | NDArray[Any],
    to: Sequence[_Number] | NDArray[Any],
    radius: _Number,
    *,
    top_radius: _Number | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A cone, pointed or cut off."""

def prism(
    sides: _Number,
    height: _Number,
    *,
    radius: _Number | None = None,
    inradius: _Number | None = None,
    center: Sequence[_Number] | NDArray[Any] | None = None,
    axis: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A bar whose section is a regular polygon."""

def capsule(
    from_: Sequence[_Number] | NDArray[Any],
    to: Sequence[_Number] | NDArray[Any],
    radius: _Number,
    *,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A rod with round ends."""

def torus(
    major_radius: _Number,
    minor_radius: _Number,
    *,
    center: Sequence[_Number] | NDArray[Any] | None = None,
    axis: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A ring."""

def ellipsoid(
    radii: _Number | Sequence[_Number] | NDArray[Any],
    *,
    center: Sequence[_Number] | NDArray[Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """An ellipsoid, with its true distance."""

def halfspace(
    normal: _Number | Sequence[_Number] | NDArray[Any],
    *,
    point: Sequence[_Number] | NDArray[Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """Everything on one side of a plane."""

def quadric(
    a: Sequence[Sequence[_Number] | NDArray[Any]] | NDArray[Any],
    *,
    b: Sequence[_Number] | NDArray[Any] | None = None,
    c: _Number | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """Any quadric, with its true distance."""

def circle(
    radius: _Number,
    *,
    center: Sequence[_Number] | NDArray[Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A circle in the xy plane, endless along z."""

def rectangle(
    *,
    center: Sequence[_Number] | NDArray[Any] | None = None,
    size: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    min: Sequence[_Number] | NDArray[Any] | None = None,
    max: Sequence[_Number] | NDArray[Any] | None = None,
    round: _Number | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A rectangle in the xy plane, endless along z."""

def polygon(
    *,
    points: Sequence[Sequence[_Number] | NDArray[Any]] | NDArray[Any] | None = None,
    file: str | os.PathLike[str] | NDArray[Any] | None = None,
    smooth: bool | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A polygon in the xy plane, endless along z."""

def mesh(
    file: str | os.PathLike[str] | NDArray[Any],
    *,
    body: _Number | None = None,
    tolerance: _Number | None = None,
    space: Literal["lps", "ras"] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """The solid within a mesh or a CAD model."""

def union(
    *shapes: _ShapeLike | Iterable[_ShapeLike],
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """What lies in any of these shapes."""

def intersection(
    *shapes: _ShapeLike | Iterable[_ShapeLike],
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """What lies in all of these shapes."""

def difference(
    *shapes: _ShapeLike | Iterable[_ShapeLike],
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """The first shape, less each later one."""

def complement(
    shape: _ShapeLike,
    /,
    *,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """Everything outside a shape."""

def shape(
    shape: _ShapeLike,
    /,
    *,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """Another shape, so that modifiers can be put on a name or in another order."""

def extrude(
    profile: _ShapeLike,
    height: _Number,
    *,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A profile's section at z = 0, given a height."""

def revolve(
    profile: _ShapeLike,
    *,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A profile swept around z, with its x as the radius and its y along z."""

def loft(
    sections: Sequence[Mapping[str, Any]] | NDArray[Any],
    *,
    smooth: bool | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A solid through sections at several heights."""

def sweep(
    path: Sequence[Sequence[_Number] | NDArray[Any]] | NDArray[Any],
    *,
    smooth: bool | None = None,
    closed: bool | None = None,
    radius: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    profile: _ShapeLike | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A tube or a profile along a path."""

def spheres(
    file: str | os.PathLike[str] | NDArray[Any],
    *,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """The union of a table's rows: x y z r."""

def struts(
    file: str | os.PathLike[str] | NDArray[Any],
    *,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """The union of a table's rows: x0 y0 z0 x1 y1 z1 r."""

def tpms(
    type: Literal["gyroid", "schwarz_p", "diamond", "neovius", "iwp", "lidinoid", "split_p", "fischer_koch_s"],
    cell: _Number | Sequence[_Number] | NDArray[Any],
    *,
    thickness: _Number | None = None,
    level: _Number | None = None,
    density: _Number | None = None,
    solid: bool | None = None,
    vary: Mapping[str, Any] | None = None,
    wrap: Mapping[str, Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A gyroid or another triply periodic minimal surface."""

def lattice(
    type: Literal["cubic", "bcc", "fcc", "octet", "diamond", "kelvin", "honeycomb", "custom"],
    cell: _Number | Sequence[_Number] | NDArray[Any],
    *,
    radius: _Number | None = None,
    density: _Number | None = None,
    struts: Sequence[Sequence[_Number] | NDArray[Any]] | NDArray[Any] | None = None,
    vary: Mapping[str, Any] | None = None,
    wrap: Mapping[str, Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """An endless lattice of struts."""

def foam(
    min: Sequence[_Number] | NDArray[Any],
    max: Sequence[_Number] | NDArray[Any],
    spacing: _Number,
    *,
    radius: _Number | None = None,
    density: _Number | None = None,
    seed: _Number | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A random open foam."""

def packing(
    min: Sequence[_Number] | NDArray[Any],
    max: Sequence[_Number] | NDArray[Any],
    radius: _Number | Mapping[str, Any],
    fraction: _Number,
    *,
    kind: Literal["spheres", "fibres", "circles"] | None = None,
    gap: _Number | None = None,
    periodic: bool | None = None,
    seed: _Number | None = None,
    length: _Number | None = None,
    axis: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    spread: _Number | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """Random spheres, fibres or circles that do not overlap."""

def function(
    expression: _Number,
    *,
    normalize: bool | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """Any implicit function."""

def volume(
    file: str | os.PathLike[str] | NDArray[Any],
    *,
    array: str | None = None,
    level: _Number | None = None,
    label: _Number | None = None,
    spacing: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    origin: Sequence[_Number] | NDArray[Any] | None = None,
    sign: Literal["positive-inside", "negative-inside"] | None = None,
    space: Literal["lps", "ras"] | None = None,
    distance: bool | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """The solid in a scan or a grid."""

def labels(
    file: str | os.PathLike[str] | NDArray[Any],
    *,
    fills: Mapping[str, Any] | None = None,
    smooth: bool | None = None,
    array: str | None = None,
    spacing: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    origin: Sequence[_Number] | NDArray[Any] | None = None,
    space: Literal["lps", "ras"] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """A segmented scan as one smooth object, with a fill for each label."""

def face(
    of: _ShapeLike,
    *,
    near: Sequence[_Number | Sequence[_Number] | NDArray[Any]] | NDArray[Any] | None = None,
    numbers: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """Smooth faces of a shape: zero on them, and minus the distance to them elsewhere."""

def between(
    *materials: str,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """For a set alone: the interface of two materials, as faces of the first one's elements."""

def trim(
    surface: _ShapeLike,
    region: _ShapeLike,
    *,
    method: Literal["simple", "normalized", "smooth", "orthogonalized"] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """The part of a surface within a region: zero on it and negative elsewhere."""

def part(
    file: str | os.PathLike[str] | NDArray[Any],
    *,
    set: Mapping[str, Any] | None = None,
    blend: _Number | Mapping[str, Any] | None = None,
    fill: _Number | Mapping[str, Any] | None = None,
    operators: Mapping[str, Any] | None = None,
    offset: _Number | None = None,
    shell: _Number | None = None,
    twist: Mapping[str, Any] | None = None,
    taper: Mapping[str, Any] | None = None,
    bend: Mapping[str, Any] | None = None,
    scale: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    mirror: _Number | Sequence[_Number] | NDArray[Any] | None = None,
    rotate: Sequence[_Number] | NDArray[Any] | Mapping[str, Any] | None = None,
    translate: Sequence[_Number] | NDArray[Any] | None = None,
    repeat: Mapping[str, Any] | None = None,
) -> Shape:
    """Another scene's geometry, with its fill."""

__all__ = [
    "Shape",
    "sphere",
    "box",
    "cylinder",
    "cone",
    "prism",
    "capsule",
    "torus",
    "ellipsoid",
    "halfspace",
    "quadric",
    "circle",
    "rectangle",
    "polygon",
    "mesh",
    "union",
    "intersection",
    "difference",
    "complement",
    "shape",
    "extrude",
    "revolve",
    "loft",
    "sweep",
    "spheres",
    "struts",
    "tpms",
    "lattice",
    "foam",
    "packing",
    "function",
    "volume",
    "labels",
    "face",
    "between",
    "trim",
    "part"
]
