// What the 3D view shows in the place of the object: the mesh, a case's conditions, or its result.
//
// The server makes those in a lane of their own. Until one is ready, the view shows the object.

import * as editor from "./editor.js";
import { askJson, byId, element, setOptions, showScale } from "./server.js";
import { Lane } from "./work.js";

const MOST_LEGEND_ENTRIES = 200;

/** The keys of a picture's request that say what is ready to be shown. */
export let shown = {};
let good = null;
let onChange = () => {};

const lane = new Lane("prepare", "", () => {
  if (byId("solve").checked) byId("solve").checked = false;
  else [byId("case").value, byId("mesh").checked] = ["", false];
  refresh();
});

/** The case as the server takes it, or null. */
export function chosenCase() {
  const [name, is_solved] = [byId("case").value, byId("solve").checked];
  return name ? { name, is_solved, section: byId("theory").value, field: byId("result").value || null } : null;
}

function wanted() {
  if (chosenCase()) return { case: chosenCase() };
  return byId("mesh").checked ? { mesh: true } : null;
}

function legendEntry({ name, color }) {
  const [entry, swatch] = [element("li"), element("span")];
  swatch.style.background = `rgb(${color})`;
  entry.append(swatch, name);
  return entry;
}

function describe({ legend = good.scene.materials, summary = "", warnings = [], fields, field, scale, magnified }) {
  byId("legend").replaceChildren(...legend.slice(0, MOST_LEGEND_ENTRIES).map(legendEntry));
  byId("legend").hidden = Boolean(scale);
  byId("result-scale").hidden = byId("result").hidden = !scale;
  showScale(byId("result-scale"), scale);
  if (fields) {
    setOptions(byId("result"), fields);
    byId("result").value = field;
  }
  byId("summary").textContent = magnified ? `${summary}\n  drawn deformed × ${magnified}` : summary;
  editor.showWarnings("shown", warnings);
}

/** Drops what was being made, and asks for what is wanted now. */
function refresh() {
  if (!good) return;
  lane.cancel();
  const [asked, hasCase] = [wanted(), Boolean(byId("case").value)];
  byId("solve").disabled = !hasCase;
  byId("theory").hidden = !hasCase || !good.scene.is_flat;
  byId("mesh").disabled = byId("cut").disabled = hasCase;
  editor.showError("shown", null);
  shown = {};
  describe({});
  onChange();
  if (!asked) return;
  lane.label = asked.case?.is_solved ? "solving" : "meshing";
  const prepare = async (job) => {
    describe(await askJson("prepare", { draft: good.draft, ...asked }, job));
    shown = asked;
    onChange();
  };
  lane.run(prepare, (error) => editor.showError("shown", error));
}

/** Stops making something of a draft that has been changed since. */
export const drop = () => lane.cancel();

/** Takes the last draft that made a scene, with what the server said of it. */
export function show(latest) {
  good = latest;
  setOptions(byId("case"), ["", ...good.scene.cases], "none");
  byId("cases").hidden = good.scene.cases.length === 0;
  refresh();
}

export function start(changed) {
  onChange = changed;
  for (const id of ["mesh", "case", "solve", "theory", "result"]) byId(id).addEventListener("change", refresh);
}
