"""Sections, plots, views and layer stacks, measured pixel by pixel."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import BALL, COUNTS, HARD, files, read_image, run, write

TWO_COLORS = "materials: {a: {color: '#ff0000'}, b: {color: '#00ff00'}}\n"
CORED = f"""{TWO_COLORS}geometry: {{box: {{size: [8, 6, 4]}}}}
fill: {{base: a, layers: [{{region: {{sphere: {{center: [1, 0, 0], radius: 1.5}}}}, fill: b}}]}}
"""


def pixels(path, mode="RGB"):
    return np.array(Image.open(path).convert(mode)).astype(int)


def red_and_green(path):
    red, green, blue = pixels(path).transpose(2, 0, 1)
    return (red > 2 * green + 40) & (red > 2 * blue), (green > 2 * red + 40) & (green > 2 * blue)


@pytest.mark.parametrize(
    "plane, area, disc_radius",
    [("z=0", 48, 1.5), ("y=0.9", 32, 1.2), ("x=1", 24, 1.5), ("x+y=1", 24 * 2**0.5, 1.5)],
)
def test_a_section_shows_each_material_at_its_true_share(plane, area, disc_radius):
    run("slice", write(CORED), "-o", "a.png", "--plane", plane)
    red, green = (mask.sum() for mask in red_and_green("a.png"))
    assert green / (red + green) == pytest.approx(np.pi * disc_radius**2 / area, rel=0.02)


def test_a_section_has_x_to_the_right_and_y_upward():
    layer = "{region: {box: {min: [0, 0, -9], max: [9, 9, 9]}}, fill: b}"
    write(f"{TWO_COLORS}geometry: {{box: {{size: 4}}}}\nfill: {{base: a, layers: [{layer}]}}")
    run("slice", "scene.yaml", "-o", "a.png")
    red, green = (np.argwhere(mask).mean(axis=0) for mask in red_and_green("a.png"))
    assert green[0] < red[0] - 100 and green[1] > red[1] + 100


def test_touching_boxes_show_no_crack():
    boxes = "{box: {min: [-2, -1, -1], max: [0, 1, 1]}}, {box: {min: [0, -1, -1], max: [2, 1, 1]}}"
    run("slice", write(f"{TWO_COLORS}geometry: {{union: [{boxes}]}}"), "-o", "a.png")
    red, _ = red_and_green("a.png")
    row = red[int(np.argwhere(red)[:, 0].mean())]
    assert np.count_nonzero(np.diff(row)) == 2


@pytest.mark.parametrize("flags", ["--stripes", "--contours 0.3", "--field density"])
def test_options_change_a_section(flags):
    run("slice", write(BALL), "-o", "plain.png", "--size", 300)
    run("slice", "scene.yaml", "-o", "other.png", "--size", 300, *flags.split())
    plain, other = (pixels(name)[100:280, 100:280] for name in ("plain.png", "other.png"))
    assert (plain != other).any(axis=-1).mean() > 0.05


def test_a_plot_shows_each_fraction_where_it_is():
    run("probe", write(CORED), "--line", "-4,0,0", "4,0,0", "--fields", "fractions", "-o", "a.png")
    red, green = red_and_green("a.png")
    top = np.argwhere(red.sum(axis=1) > 300).min() + 1
    left, right = np.argwhere(red[top])[0, 0], np.argwhere(red.sum(axis=1) > 300).max()
    assert right > top + 400
    core = (np.argwhere(green[top, : left + 1000])[[0, -1], 0] - left) / 1000
    assert core == pytest.approx([3.5 / 8, 6.5 / 8], abs=0.01)


def test_a_view_shows_the_core_only_through_a_cut():
    run("render", write(CORED), "-o", "cut.png", "--size", "400x300")
    run("render", "scene.yaml", "-o", "whole.png", "--size", "400x300", "--cut", "none")
    cut, whole = (red_and_green(name)[1][:, :330].sum() for name in ("cut.png", "whole.png"))
    assert pixels("cut.png").shape == (300, 400, 3) and cut > 2000 and whole == 0


def test_a_view_from_above_sees_through_a_hole_as_long_as_its_plate():
    plate = "{difference: [{cylinder: {radius: 4, height: 1}}, {cylinder: {radius: 2, height: 1}}]}"
    run("render", write(f"{TWO_COLORS}geometry: {plate}"), "-o", "a.png", "--elevation", 90)
    red = red_and_green("a.png")[0][:, :920]
    radius = np.ptp(np.argwhere(red)[:, 0]) / 2
    assert red.sum() == pytest.approx(0.75 * np.pi * radius**2, rel=0.02)


def test_blended_layers_are_the_grid_with_y_upward():
    run("slice", write(BALL), "--layers", "-o", "stack/ball.png")
    run("build", "scene.yaml", "-o", "a.vti")
    layers = np.stack([pixels(path, "RGBA")[::-1] for path in sorted(Path("stack").iterdir())])
    arrays = read_image("a.vti")[1]
    assert layers.shape == (*COUNTS[::-1], 4)
    np.testing.assert_array_equal(layers[..., 3] == 255, arrays["material"] > 0)
    np.testing.assert_allclose(layers[..., 0], 255 * arrays[HARD], atol=0.51)


def test_dithered_layers_keep_local_fractions_whatever_the_shards():
    write("""
materials: {a: , b: , c: }
geometry: {box: {size: 99}}
fill: {mix: {a: x / 8, b: 0.75 - x / 8, c: 0.25}}
grid: {voxel: [0.042, 0.085, 0.027], bounds: {min: [0, 0, 0], max: [5.376, 5.44, 0.864]}}""")

    def stack(name, *flags):
        run("slice", "scene.yaml", "--layers", "--dither", "-o", f"{name}.png", *flags)
        return np.stack([np.array(Image.open(path)) for path in files() if path.startswith(name)])

    ids = stack("whole", "--seed", 7)
    assert ids.shape == (32, 64, 128) and set(np.unique(ids)) == {1, 2, 3}
    local = (ids == 1).reshape(2, 16, 4, 16, 8, 16).mean(axis=(1, 3, 5))
    assert np.abs(local - (np.arange(8) + 0.5) * 16 * 0.042 / 8).max() < 0.01
    in_one_layer = (ids == 3).reshape(32, 2, 32, 4, 32).mean(axis=(2, 4))
    assert np.abs(in_one_layer - 0.25).max() < 0.01
    assert (stack("other", "--seed", 8) != ids).mean() > 0.1
    parts = [stack("parts", "--seed", 7, "--shard", f"{index}/3") for index in range(3)]
    np.testing.assert_array_equal(parts[-1], ids)
