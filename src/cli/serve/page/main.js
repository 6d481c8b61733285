// Joins the text and the controls into a draft, and shows what the server makes of it.

import * as editor from "./editor.js";
import * as pictures from "./pictures.js";
import { ask, brief, byId, element, latestOnly, offer } from "./server.js";
import * as typing from "./typing.js";

const MOST_CONTROLS = 200;

/** What the controls change from the text. */
let settings = null;
let scene = null;
let dataRevision = null;
/** For each list on the page, what it was last built from. */
const built = new Map();

const draft = () => ({ text: editor.text(), ...structuredClone(settings) });

/** Rebuilds a list only when it has changed, so that a slider survives being dragged. */
function rebuild(id, items, make) {
  const key = JSON.stringify(items);
  if (built.get(id) !== key) byId(id).replaceChildren(...items.slice(0, MOST_CONTROLS).flatMap(make));
  built.set(id, key);
}

function parameterRow({ name, range }) {
  const number = element("input", { type: "number", step: "any", id: `value-${name}` });
  const slider = range ? element("input", { type: "range", min: range[0], max: range[1], step: "any", id: `slider-${name}` }) : element("span");
  slider.ariaLabel = name;
  const set = (value) => {
    if (!Number.isFinite(value)) return;
    settings.values = { ...settings.values, [name]: value };
    update();
  };
  number.addEventListener("input", () => set(number.valueAsNumber));
  slider.addEventListener("input", () => set(Number(brief(slider.valueAsNumber))));
  return [element("label", { textContent: name, htmlFor: number.id, title: name }), slider, number];
}

function legendEntry({ name, color }) {
  const [entry, swatch] = [element("li"), element("span")];
  swatch.style.background = `rgb(${color})`;
  entry.append(swatch, name);
  return entry;
}

function setUnlessInUse(input, value) {
  if (input && input !== document.activeElement) input.value = value;
}

function showControls() {
  rebuild("parameters", scene.parameters.map(({ name, range }) => ({ name, range })), parameterRow);
  for (const { name, value } of scene.parameters) {
    setUnlessInUse(byId(`value-${name}`), brief(value, 7));
    setUnlessInUse(byId(`slider-${name}`), value);
  }
  rebuild("legend", scene.materials, legendEntry);
  const fields = ["", "distance", ...scene.materials.map(({ name }) => `fraction_${name}`), ...scene.fields];
  const chosen = byId("field").value;
  rebuild("field", fields, (name) => element("option", { value: name, textContent: name || "materials" }));
  byId("field").value = fields.includes(chosen) ? chosen : "";

  byId("radius").disabled = scene.radius === null;
  byId("radius-value").textContent = scene.radius === null ? "" : `${brief(scene.radius, 3)} ${scene.units}`;
  if (scene.radius !== null) setUnlessInUse(byId("radius"), Math.log10(scene.radius / scene.size));
  byId("keep").disabled = !scene.rewritten;
  editor.showWarnings(scene.warnings);
  typing.learnNames(scene);
  for (const option of document.querySelectorAll(".hdf5")) option.hidden = !scene.has_hdf5;
}

const update = latestOnly(async () => {
  const asked = draft();
  try {
    scene = await (await ask("scene", asked)).json();
  } catch (error) {
    byId("keep").disabled = true;
    editor.showError(error);
    return;
  }
  dataRevision = scene.data;
  editor.showError(null);
  showControls();
  pictures.show(asked, scene);
});

function onFile(file) {
  settings ??= { values: file.values, family: null, radius: null };
  byId("name").textContent = file.name;
  document.title = `${file.name} – isograde`;
  if (dataRevision !== null && file.data !== dataRevision) update();
  dataRevision = file.data;
}

function warningsOf(response) {
  const bytes = Uint8Array.from(atob(response.headers.get("x-warnings")), (letter) => letter.charCodeAt(0));
  return JSON.parse(new TextDecoder().decode(bytes));
}

async function download() {
  const stem = byId("name").textContent.replace(/\.[^.]*$/, "");
  byId("download").disabled = true;
  try {
    for (const extension of byId("format").value.split(",")) {
      editor.say(`making ${stem}.${extension}…`);
      const response = await ask("download", [draft(), extension]);
      editor.showWarnings([...scene.warnings, ...warningsOf(response).map((message) => ({ message }))]);
      offer(await response.blob(), `${stem}.${extension}`);
    }
    editor.say();
  } catch (error) {
    editor.say("the download failed");
    editor.showError(error);
  }
  byId("download").disabled = false;
}

byId("download").addEventListener("click", download);
byId("family").addEventListener("change", () => {
  settings.family = byId("family").value || null;
  update();
});
byId("radius").addEventListener("input", () => {
  settings.radius = scene.size * 10 ** byId("radius").valueAsNumber;
  update();
});
byId("keep").addEventListener("click", () => {
  settings.values = {};
  editor.replace(scene.rewritten);
});
byId("reset").addEventListener("click", () => {
  settings = { values: {}, family: null, radius: null };
  byId("family").value = "";
  update();
});
pictures.start(editor.showError);
editor.start(update, onFile);
typing.start();
