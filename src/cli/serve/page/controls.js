// The sliders and the choice of operators, which override the text until they are written into it.
//
// Each override remembers what the text had when it was made, and lapses once the text has another value.

import * as editor from "./editor.js";
import { askJson, brief, byId, element } from "./server.js";
import { Lane } from "./work.js";

const MOST_CONTROLS = 200;
/** A slider has about so many positions. */
const POSITIONS = 120;
/** Stands for the operators among the parameters' names. */
const OPERATORS = "operators:";

/** By name, each with its `value`, and the text's value as `over` once that is known. */
const overrides = new Map();
/** What the server last said of the scene, and the text that it was made from. */
let scene = null;
let describedText = null;
let builtRows = null;
let onChange = () => {};
const lane = new Lane("rewrite", "writing the values");

/** The text with the overrides, as the server takes it. */
export function draft() {
  const all = [...overrides];
  const values = all.filter(([name]) => name !== OPERATORS).map(([name, { value }]) => [name, value]);
  const over = all.filter(([, own]) => "over" in own).map(([name, own]) => [name, own.over]);
  const { family = null, radius = null } = overrides.get(OPERATORS)?.value ?? {};
  return { text: editor.text(), values: Object.fromEntries(values), family, radius, over: Object.fromEntries(over) };
}

/** A `value` of null gives the name back to the text. */
function override(name, value) {
  const over = describedText === editor.text() ? { over: scene.written[name] } : {};
  // Another override may change what the text's expression gives this name.
  const isAlone = [...overrides.keys()].every((own) => own === name);
  if (value === null || (value === over.over && isAlone)) overrides.delete(name);
  else overrides.set(name, { value, ...over });
  markOverrides();
  onChange();
}

function overrideOperators(change) {
  const value = { ...overrides.get(OPERATORS)?.value, ...change };
  override(OPERATORS, value.family || value.radius ? value : null);
}

/** The nearest multiple of a step of 1, 2 or 5 times a power of ten. The range's ends stay as they are. */
function rounded(value, [min, max]) {
  const least = (max - min) / POSITIONS;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const multiple = Number(brief(Math.round(value / step) * step, 12));
  return value <= min || value >= max ? value : Math.max(min, Math.min(max, multiple));
}

function parameterRow({ name, range }) {
  const number = element("input", { type: "number", step: "any", id: `value-${name}` });
  const [min, max] = range ?? [];
  const slider = range ? element("input", { type: "range", min, max, step: "any", id: `slider-${name}` }) : element("span");
  slider.ariaLabel = name;
  number.addEventListener("input", () => Number.isFinite(number.valueAsNumber) && override(name, number.valueAsNumber));
  slider.addEventListener("input", () => override(name, rounded(slider.valueAsNumber, range)));
  return [element("label", { textContent: name, htmlFor: number.id, id: `label-${name}` }), slider, number];
}

function markOverrides() {
  for (const name of Object.keys(scene?.written ?? {})) {
    const label = byId(`label-${name}`);
    if (!label) continue;
    label.classList.toggle("overridden", overrides.has(name));
    label.title = overrides.has(name) ? `The text has ${[scene.written[name]].flat().join(" ")}` : label.textContent;
  }
  const words = ([name, { value }]) => (name === OPERATORS ? "operators" : `${name} = ${brief(value, 7)}`);
  byId("overrides").textContent = `Not in the text: ${[...overrides].map(words).join(", ")}`;
  byId("overrides").hidden = byId("keep").disabled = byId("reset").disabled = overrides.size === 0;
  byId("family").value = overrides.get(OPERATORS)?.value.family ?? "";
}

function setUnlessInUse(input, value) {
  if (input && input !== document.activeElement) input.value = value;
}

/** While the text is broken, its values are unknown, so an override could not tell a later edit from an earlier. */
export function showBroken(text) {
  byId("parameters").inert = byId("family").inert = byId("radius").inert = text !== describedText;
}

/** Shows the scene that the server has made of `text`. */
export function show(described, text) {
  [scene, describedText] = [described, text];
  showBroken(text);
  for (const [name, own] of text === editor.text() ? overrides : []) {
    own.over ??= scene.written[name];
    if (!Object.hasOwn(scene.written, name) || JSON.stringify(own.over) !== JSON.stringify(scene.written[name])) overrides.delete(name);
  }
  // The rows are built only when they change, so that a slider survives being dragged.
  const rows = scene.parameters.slice(0, MOST_CONTROLS).map(({ name, range }) => ({ name, range }));
  if (JSON.stringify(rows) !== builtRows) byId("parameters").replaceChildren(...rows.flatMap(parameterRow));
  builtRows = JSON.stringify(rows);
  for (const { name, value } of scene.parameters) {
    setUnlessInUse(byId(`value-${name}`), brief(value, 7));
    setUnlessInUse(byId(`slider-${name}`), value);
  }
  byId("radius").disabled = scene.radius === null;
  byId("radius-value").textContent = scene.radius === null ? "" : `${brief(scene.radius, 3)} ${scene.units}`;
  if (scene.radius !== null) setUnlessInUse(byId("radius"), Math.log10(scene.radius / scene.size));
  markOverrides();
}

/** If anything changes while the server rewrites the text, it is asked again, so that nothing is lost. */
async function writeIntoText(job) {
  let asked, rewritten;
  while (JSON.stringify(asked) !== JSON.stringify(draft())) {
    asked = draft();
    rewritten = await askJson("rewrite", asked, job);
  }
  overrides.clear();
  markOverrides();
  editor.replace(rewritten);
  onChange();
}

/** Takes the values of `--set`. */
export function preset(values) {
  for (const [name, value] of Object.entries(values)) overrides.set(name, { value });
}

export function start(changed) {
  onChange = changed;
  byId("family").addEventListener("change", () => overrideOperators({ family: byId("family").value || null }));
  byId("radius").addEventListener("input", () => {
    overrideOperators({ radius: Number(brief(scene.size * 10 ** byId("radius").valueAsNumber, 2)) });
  });
  byId("keep").addEventListener("click", () => lane.run(writeIntoText, (error) => editor.showError("rewrite", error)));
  byId("reset").addEventListener("click", () => {
    overrides.clear();
    markOverrides();
    onChange();
  });
  markOverrides();
}
