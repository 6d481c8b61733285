// The 3D view and the section: quick first pictures, their refinement, and values under the cursor.

import { ask, brief, byId, element, latestOnly } from "./server.js";

/** A first picture has about this many pixels. */
const FIRST_PIXELS = { view: 70_000, section: 30_000 };
const REFINE_AFTER_MS = 120;
const camera = { azimuth: -55, elevation: 28, zoom: 1 };

/** The last draft that made a scene, and what the server said of it. */
let good = null;
let onError = () => {};

function level() {
  const [low, high] = good.scene.bounds.map((corner) => corner[byId("axis").value]);
  return low + (high - low) * byId("level").value;
}

function request(kind, isFirst, cursor = null) {
  const { clientWidth, clientHeight } = byId(kind).parentElement;
  const shrink = Math.min(1, Math.sqrt(FIRST_PIXELS[kind] / Math.max(1, clientWidth * clientHeight)));
  const axis = Number(byId("axis").value);
  const cut = byId("cut").value;
  return ask(kind, {
    draft: good.draft,
    size: [clientWidth, clientHeight].map((side) => Math.round(side * (isFirst ? shrink : 1))),
    is_first: isFirst,
    stripes: byId("stripes").checked,
    mesh: byId("mesh").checked,
    cursor,
    camera: [camera.azimuth, camera.elevation, camera.zoom],
    cut: cut === "section" ? `${"xyz"[axis]}=${level()}` : cut,
    axis,
    level: level(),
    field: byId("field").value || null,
  });
}

function showScale(header) {
  const [range, colors] = JSON.parse(header) ?? [[], []];
  byId("low").textContent = range.length ? brief(range[0]) : "";
  byId("high").textContent = range.length ? brief(range[1]) : "";
  const stops = colors.map((color) => `rgb(${color})`);
  byId("bar").style.background = stops.length ? `linear-gradient(to right, ${stops})` : "none";
}

/** Makes the trigger that draws one picture again. A failure leaves the last one standing. */
function painter(kind) {
  const image = byId(kind);
  let changes = 0;
  let timer;
  const paint = async (isFirst) => {
    const before = changes;
    try {
      const response = await request(kind, isFirst);
      const blob = await response.blob();
      if (!isFirst && changes !== before) return;
      if (response.status !== 204) {
        URL.revokeObjectURL(image.src);
        image.src = URL.createObjectURL(blob);
        image.dataset.detail = isFirst ? "first" : "fine";
        if (kind === "section") showScale(response.headers.get("x-color-scale"));
      }
      if ((isFirst || response.status === 204) && changes === before) timer = setTimeout(refine, REFINE_AFTER_MS);
    } catch (error) {
      if (changes === before) onError(error);
    }
  };
  const refine = latestOnly(() => paint(false));
  const first = latestOnly(() => paint(true));
  return () => {
    changes += 1;
    clearTimeout(timer);
    if (good) first();
  };
}

const drawView = painter("view");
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

export function show(draft, scene) {
  good = { draft, scene };
  if (scene.is_flat) byId("axis").value = "2";
  byId("axis").disabled = byId("level").disabled = scene.is_flat;
  drawBoth();
}

/** Where the pointer is within the picture itself, which is centred in its element. */
function shares(image, event) {
  const scale = Math.min(image.clientWidth / image.naturalWidth, image.clientHeight / image.naturalHeight);
  return [
    0.5 + (event.offsetX - image.clientWidth / 2) / (scale * image.naturalWidth),
    0.5 + (event.offsetY - image.clientHeight / 2) / (scale * image.naturalHeight),
  ];
}

function followPointer(kind, onDrag) {
  const image = byId(kind);
  let cursor;
  let last;
  const probe = latestOnly(async () => {
    const pairs = await request(kind, false, cursor).then((response) => response.json(), () => []);
    const cells = ([name, value]) => [element("dt", { textContent: name }), element("dd", { textContent: brief(value, 5) })];
    byId("values").replaceChildren(...pairs.flatMap(cells));
  });
  image.addEventListener("pointerdown", (event) => {
    image.setPointerCapture(event.pointerId);
    last = event;
  });
  image.addEventListener("pointermove", (event) => {
    if (image.hasPointerCapture(event.pointerId)) {
      onDrag(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
      return;
    }
    cursor = shares(image, event);
    if (good && cursor.every((share) => share >= 0 && share <= 1)) probe();
  });
}

function orbit(right, down) {
  camera.azimuth -= 0.4 * right;
  camera.elevation = Math.max(-90, Math.min(90, camera.elevation + 0.4 * down));
  drawView();
}

export function start(reportError) {
  onError = reportError;
  followPointer("view", orbit);
  followPointer("section", (_, down) => {
    byId("level").value = Number(byId("level").value) - down / 400;
    moveSection();
  });
  byId("view").addEventListener("wheel", (event) => {
    event.preventDefault();
    camera.zoom = Math.max(0.2, Math.min(20, camera.zoom * Math.exp(-event.deltaY / 600)));
    drawView();
  });
  byId("view").addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: [-25, 0], ArrowRight: [25, 0], ArrowUp: [0, -25], ArrowDown: [0, 25] };
    if (event.key in steps) orbit(...steps[event.key]);
  });
  byId("level").addEventListener("input", moveSection);
  byId("axis").addEventListener("change", moveSection);
  byId("field").addEventListener("change", drawSection);
  byId("cut").addEventListener("change", drawView);
  byId("stripes").addEventListener("change", drawBoth);
  byId("mesh").addEventListener("change", drawBoth);
  addEventListener("resize", drawBoth);
}
