// Where the 3D view is seen from, the ways to move that, and the axes that show it.

import { byId } from "./server.js";

const OBLIQUE = { azimuth: -55, elevation: 28, zoom: 1, pan: [0, 0] };
const FROM_ABOVE = { ...OBLIQUE, azimuth: -90, elevation: 90 };
const DEGREES_PER_PIXEL = 0.4;
/** An arrow key moves the view as a drag of so many pixels does. */
const KEY_STEPS = { ArrowLeft: [-25, 0], ArrowRight: [25, 0], ArrowUp: [0, -25], ArrowDown: [0, 25] };
/** In the pixels of the axes' drawing. */
const AXIS_LENGTH = 24;

let first = OBLIQUE;
export const camera = { ...first };
let onMove = () => {};

function drawAxes() {
  const [turn, rise] = [camera.azimuth, camera.elevation].map((degrees) => (degrees * Math.PI) / 180);
  const right = [-Math.sin(turn), Math.cos(turn), 0];
  const down = [Math.cos(turn) * Math.sin(rise), Math.sin(turn) * Math.sin(rise), -Math.cos(rise)];
  [...byId("axes").children].forEach(({ children: [line, letter] }, axis) => {
    line.setAttribute("x2", AXIS_LENGTH * right[axis]);
    line.setAttribute("y2", AXIS_LENGTH * down[axis]);
    letter.setAttribute("x", 1.35 * AXIS_LENGTH * right[axis]);
    letter.setAttribute("y", 1.35 * AXIS_LENGTH * down[axis]);
  });
}

function move(change) {
  Object.assign(camera, change);
  drawAxes();
  onMove();
}

/** Follows a drag by so many pixels. It pans with Shift or any button but the first, and else orbits. */
export function drag(right, down, { shiftKey, buttons = 0 }) {
  if (shiftKey || buttons > 1) {
    const pixels = Math.min(byId("view").clientWidth, byId("view").clientHeight) * camera.zoom;
    return move({ pan: [camera.pan[0] - right / pixels, camera.pan[1] - down / pixels] });
  }
  const elevation = Math.max(-90, Math.min(90, camera.elevation + DEGREES_PER_PIXEL * down));
  move({ azimuth: camera.azimuth - DEGREES_PER_PIXEL * right, elevation });
}

/** A 2D scene is first seen from above. */
export function setFlat(isFlat) {
  const wanted = isFlat ? FROM_ABOVE : OBLIQUE;
  if (wanted === first) return;
  first = wanted;
  move(first);
}

export function start(moved) {
  onMove = moved;
  byId("view").addEventListener("wheel", (event) => {
    event.preventDefault();
    move({ zoom: Math.max(0.2, Math.min(20, camera.zoom * Math.exp(-event.deltaY / 600))) });
  });
  byId("view").addEventListener("keydown", (event) => event.key in KEY_STEPS && drag(...KEY_STEPS[event.key], event));
  byId("view").addEventListener("contextmenu", (event) => event.preventDefault());
  byId("reset-view").addEventListener("click", () => move(first));
  drawAxes();
}
