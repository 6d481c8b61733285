// The 3D view and the section: quick first pictures, their refinement, and what is under the cursor.

import * as camera from "./camera.js";
import * as editor from "./editor.js";
import * as faces from "./faces.js";
import { ask, askJson, brief, byId, element, setOptions, showScale } from "./server.js";
import { shown } from "./shown.js";
import { Lane } from "./work.js";

/** A first picture has about this many pixels. It gets so long to finish before a newer one replaces it. */
const FIRST_PIXELS = { view: 70_000, section: 30_000 };
const PATIENCE_MS = 1000;
const REFINE_AFTER_MS = 120;
/** A pointer that has moved further than this has dragged, and not clicked. */
const CLICK_PIXELS = 3;

/** The last draft that made a scene, and what the server said of it. */
let good = null;
/** Values under the cursor and faces share a lane, to spare a connection. */
const pointing = new Lane("point", "looking under the cursor", () => (isPickingFace = false));
let isPickingFace = false;

function level() {
  const [low, high] = good.scene.bounds.map((corner) => corner[byId("axis").value]);
  return low + (high - low) * byId("level").value;
}

function request(kind, isFirst, cursor = null) {
  const { clientWidth, clientHeight } = byId(kind).parentElement;
  const shrink = Math.min(1, Math.sqrt(FIRST_PIXELS[kind] / Math.max(1, clientWidth * clientHeight)));
  const { azimuth, elevation, zoom, pan } = camera.camera;
  const axis = Number(byId("axis").value);
  const cut = byId("cut").value;
  return {
    draft: good.draft,
    ...shown,
    size: [clientWidth, clientHeight].map((side) => Math.round(side * (isFirst ? shrink : 1))),
    is_first: isFirst,
    stripes: byId("stripes").checked,
    cursor,
    camera: [azimuth, elevation, zoom],
    pan,
    cut: cut === "section" ? `${"xyz"[axis]}=${level()}` : cut,
    axis,
    level: level(),
    field: byId("field").value || null,
  };
}

/** Makes the trigger that draws one picture again. A failure leaves the last one standing. */
function painter(kind) {
  const [image, lane] = [byId(kind), new Lane(kind, "drawing")];
  const onError = (error) => editor.showError(kind, error);
  let timer;
  const paint = (isFirst) => async (job) => {
    const response = await ask(kind, request(kind, isFirst), job);
    const blob = await response.blob();
    URL.revokeObjectURL(image.src);
    image.src = URL.createObjectURL(blob);
    image.dataset.detail = isFirst ? "first" : "fine";
    editor.showError(kind, null);
    if (kind === "section") showScale(byId("scale"), JSON.parse(response.headers.get("x-color-scale")));
    if (isFirst && !lane.isStale) timer = setTimeout(() => lane.run(paint(false), onError), REFINE_AFTER_MS);
  };
  return () => {
    clearTimeout(timer);
    if (good) lane.run(paint(true), onError, PATIENCE_MS);
  };
}

export const drawView = painter("view");
const paintSection = painter("section");

function drawSection() {
  if (!good) return;
  byId("position").textContent = `= ${brief(level())} ${good.scene.units}`;
  paintSection();
}

function moveSection() {
  drawSection();
  if (byId("cut").value === "section") drawView();
}

function drawBoth() {
  drawView();
  drawSection();
}

/** Takes a new scene. The 3D view is drawn once it is known what that is to show. */
export function show(latest) {
  good = latest;
  const { materials, fields, is_flat } = good.scene;
  setOptions(byId("field"), ["", "distance", ...materials.map(({ name }) => `fraction_${name}`), ...fields], "materials");
  camera.setFlat(is_flat);
  if (is_flat) byId("axis").value = "2";
  byId("axis").disabled = byId("level").disabled = is_flat;
  drawSection();
}

/** Where the pointer is within the picture itself, which is centred in its element. Null if beside it. */
function cursorIn(kind, event) {
  const image = byId(kind);
  const scale = Math.min(image.clientWidth / image.naturalWidth, image.clientHeight / image.naturalHeight);
  const cursor = [
    0.5 + (event.offsetX - image.clientWidth / 2) / (scale * image.naturalWidth),
    0.5 + (event.offsetY - image.clientHeight / 2) / (scale * image.naturalHeight),
  ];
  // A result is drawn deformed, so a place in it is no place of the object.
  const isDeformed = kind === "view" && shown.case?.is_solved;
  return good && !isDeformed && cursor.every((share) => share >= 0 && share <= 1) ? cursor : null;
}

function showValues(kind, cursor) {
  const cells = ([name, value]) => [element("dt", { textContent: name }), element("dd", { textContent: brief(value, 5) })];
  const probe = async (job) => {
    byId("values").replaceChildren(...(await askJson(kind, request(kind, false, cursor), job)).flatMap(cells));
  };
  if (!isPickingFace) pointing.run(probe, () => byId("values").replaceChildren(), PATIENCE_MS);
}

function pickFace(cursor) {
  const pick = async (job) => {
    const asked = request("view", false, cursor);
    const face = await askJson("face", asked, job).finally(() => (isPickingFace = false));
    if (face) faces.insert(face, asked.draft.text);
  };
  isPickingFace = true;
  editor.showError("face", null);
  pointing.run(pick, (error) => editor.showError("face", error));
}

function followPointer(kind, onDrag, onClick) {
  const image = byId(kind);
  let last;
  let dragged;
  image.addEventListener("pointerdown", (event) => {
    image.setPointerCapture(event.pointerId);
    [last, dragged] = [event, 0];
  });
  image.addEventListener("pointermove", (event) => {
    if (image.hasPointerCapture(event.pointerId)) {
      const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
      [last, dragged] = [event, dragged + Math.hypot(right, down)];
      return onDrag(right, down, event);
    }
    const cursor = cursorIn(kind, event);
    if (cursor) showValues(kind, cursor);
  });
  image.addEventListener("click", (event) => {
    const cursor = cursorIn(kind, event);
    if (cursor && dragged <= CLICK_PIXELS) onClick?.(cursor);
  });
}

export function start() {
  camera.start(drawView);
  followPointer("view", camera.drag, pickFace);
  followPointer("section", (_, down) => {
    byId("level").value = Number(byId("level").value) - down / 400;
    moveSection();
  });
  byId("level").addEventListener("input", moveSection);
  byId("axis").addEventListener("change", moveSection);
  byId("field").addEventListener("change", drawSection);
  byId("cut").addEventListener("change", () => {
    editor.showError("face", null);
    drawView();
  });
  byId("stripes").addEventListener("change", drawBoth);
  new ResizeObserver(drawView).observe(byId("view").parentElement);
  new ResizeObserver(drawSection).observe(byId("section").parentElement);
}
