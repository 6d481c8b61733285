// The keys that do more than type: indenting, and choosing from the list of completions.

import { type } from "./editor.js";
import { LINE_HEIGHT } from "./paint.js";
import { askJson, byId, element } from "./server.js";
import { suggestions, takesShape } from "./suggest.js";

const INDENT = "  ";
const area = byId("text");
const list = byId("completions");

let schema = null;
let scene = { shapes: [], materials: [], parameters: [], attributes: [] };
let offered = [];
let chosen = 0;
/** After Escape, Tab leaves the text, so that the keyboard is never trapped in it. */
let hasEscaped = false;

export function learnNames(described) {
  scene = described;
}

const beforeCursor = () => area.value.slice(0, area.selectionStart);
const lineSoFar = () => beforeCursor().split("\n").at(-1);
const wordSoFar = () => lineSoFar().match(/[\p{L}\d_]*$/u)[0];

/** Whether the cursor stands where a shape belongs, with no value there yet. */
export function awaitsShape() {
  const isEmpty = /^[^#]*(: |- |\[|, ) *$/.test(lineSoFar()) && /^ *([\]},\n]|$)/.test(area.value.slice(area.selectionEnd));
  return isEmpty && schema !== null && takesShape(beforeCursor(), schema);
}

function show(entries, index = 0) {
  [offered, chosen] = [entries, index];
  list.hidden = entries.length === 0;
  list.replaceChildren(...entries.map(listed));
  if (list.hidden) return;
  placeList();
  list.children[chosen].scrollIntoView({ block: "nearest" });
}

const cursorBottom = () => beforeCursor().split("\n").length * LINE_HEIGHT - area.scrollTop;

/** Below the cursor's line, or above it where there is no room. */
function placeList() {
  const fitsBelow = cursorBottom() + list.offsetHeight + LINE_HEIGHT < area.clientHeight;
  list.style.top = `${cursorBottom() - (fitsBelow ? 0 : LINE_HEIGHT + list.offsetHeight)}px`;
  list.style.left = `min(${lineSoFar().length - wordSoFar().length}ch - ${area.scrollLeft}px, 40%)`;
}

/** An error that appears below the text must not cover the line that is being typed. */
function keepCursorInView() {
  if (document.activeElement !== area) return;
  area.scrollTop += Math.max(0, cursorBottom() + LINE_HEIGHT - area.clientHeight);
  placeList();
}

function listed(entry, index) {
  const item = element("li", { role: "option", ariaSelected: index === chosen, title: entry.description ?? "" });
  item.append(element("b", { textContent: entry.word }), " ", entry.description ?? "");
  item.addEventListener("mousedown", (event) => {
    event.preventDefault();
    accept(entry);
  });
  return item;
}

function offer() {
  const word = wordSoFar();
  const all = schema ? suggestions(beforeCursor().slice(0, area.selectionStart - word.length), schema, scene) : [];
  const matching = all.filter((entry) => entry.word.startsWith(word));
  // A value that is whole needs no more, and Enter must then start a line.
  show(matching.some((entry) => entry.word === word && !entry.ending) ? [] : matching);
}

/** It replaces the whole word around the cursor. A key keeps the colon that it has. */
function accept({ word, ending }) {
  const [rest, colon] = area.value.slice(area.selectionStart).match(/^[\p{L}\d_]*(?=(:?))/u);
  type(colon ? word : word + ending, area.selectionStart - wordSoFar().length, area.selectionStart + rest.length);
  show([]);
}

function indent(isOutward) {
  const { selectionStart, selectionEnd, value } = area;
  if (selectionStart === selectionEnd && !isOutward) return type(INDENT, selectionStart, selectionEnd);
  const start = selectionStart - lineSoFar().length;
  const lines = value.slice(start, selectionEnd);
  const moved = isOutward ? lines.replace(/^ {1,2}/gm, "") : lines.replace(/^(?=.)/gm, INDENT);
  if (moved !== lines) type(moved, start, selectionEnd);
  if (selectionStart !== selectionEnd) area.setSelectionRange(start, start + moved.length);
}

function startLine() {
  const line = lineSoFar();
  const opensBlock = line.trimEnd().endsWith(":");
  const margin = opensBlock ? line.match(/^[ -]*/)[0].replaceAll("-", " ") + INDENT : line.match(/^ */)[0];
  type(`\n${margin}`, area.selectionStart, area.selectionEnd);
}

/** What a key does, or nothing if it is left to the browser. */
function actionOf({ key, ctrlKey, shiftKey, isComposing }) {
  const step = { ArrowDown: 1, ArrowUp: offered.length - 1 }[key];
  if (isComposing) return null;
  if (ctrlKey) return key === " " ? offer : null;
  if (offered.length > 0 && step !== undefined) return () => show(offered, (chosen + step) % offered.length);
  if (offered.length > 0 && ["Tab", "Enter"].includes(key)) return () => accept(offered[chosen]);
  if (key === "Tab" && !hasEscaped) return () => indent(shiftKey);
  return key === "Enter" ? startLine : null;
}

export async function start() {
  area.addEventListener("keydown", (event) => {
    const action = actionOf(event);
    if (event.key !== "Shift") hasEscaped = event.key === "Escape" && offered.length === 0;
    if (action) {
      event.preventDefault();
      action();
    } else if (event.key !== "Shift") {
      show([]);
    }
  });
  area.addEventListener("input", (event) => (/^[\p{L}_]$/u.test(event.data ?? "") ? offer() : show([])));
  for (const name of ["blur", "mousedown", "wheel"]) area.addEventListener(name, () => show([]));
  new ResizeObserver(keepCursorInView).observe(area);
  schema = await askJson("schema", null);
}
