// The scene's text: changes that can be undone, and errors and warnings at their place.

import { LINE_HEIGHT, paint } from "./paint.js";
import { byId } from "./server.js";

const MANY_LINES = 20;
const area = byId("text");

/** Each by what it came from, so that it goes when that next succeeds. */
const errors = new Map();
const warnings = new Map();

export const text = () => area.value;

const firstError = () => errors.get("scene") ?? [...errors.values()][0];
/** While the scene is broken, its earlier warnings may no longer hold. */
const allWarnings = () => (errors.has("scene") ? [] : [...warnings.values()].flat());

function repaint() {
  const marked = (kind) => ({ message, position }) => ({ kind, message, line: position?.[0], column: position?.[1] });
  paint(area, [...[...errors.values()].map(marked("error")), ...allWarnings().map(marked("warning"))]);
}

function showMessages() {
  byId("error").hidden = errors.size === 0;
  byId("error").textContent = firstError()?.message ?? "";
  byId("warnings").hidden = allWarnings().length === 0;
  byId("warnings").textContent = [...new Set(allWarnings().map(({ message }) => message))].join("\n");
  repaint();
}

/** An error or a warning has a `message`, and a `position` if that is in this text. Null is none. */
export function showError(source, error) {
  if (error) errors.set(source, error);
  else if (!errors.delete(source)) return;
  showMessages();
}

export function showWarnings(source, list) {
  warnings.set(source, list.map((own) => (typeof own === "string" ? { message: own } : own)));
  showMessages();
}

/** Forgets what was said of an earlier scene. */
export function clearMessages() {
  errors.clear();
  warnings.clear();
}

/** Replaces a range as typing would. Unlike setting the value, that can be undone. */
export function type(typed, start, end) {
  area.focus({ preventScroll: true });
  area.setSelectionRange(start, end);
  if (!insertMany(typed)) document.execCommand(typed ? "insertText" : "delete", false, typed);
}

/** Chromium inserts text one line at a time, which takes seconds for a long one, but markup all at once. */
function insertMany(typed) {
  if (typed.split("\n", MANY_LINES).length < MANY_LINES) return false;
  const { selectionStart: start, selectionEnd: end, value } = area;
  document.execCommand("insertHTML", false, typed.replaceAll("&", "&amp;").replaceAll("<", "&lt;"));
  if (area.value === value.slice(0, start) + typed + value.slice(end)) return true;
  if (area.value !== value) document.execCommand("undo");
  area.setSelectionRange(start, end);
  return false;
}

/** Where two texts first differ, and how many characters they share at their ends. */
function difference(before, after) {
  const isWithinPair = (at) => /[\udc00-\udfff]/.test(before[at] ?? "");
  const most = Math.min(before.length, after.length);
  let start = 0;
  while (start < most && before[start] === after[start]) start += 1;
  if (isWithinPair(start)) start -= 1;
  let shared = 0;
  while (shared < most - start && before.at(-1 - shared) === after.at(-1 - shared)) shared += 1;
  if (isWithinPair(before.length - shared)) shared -= 1;
  return [start, shared];
}

/** Changes the text in one step that can be undone. Returns the range that is new. */
export function replace(newText) {
  const { selectionStart, scrollTop, value } = area;
  const [start, shared] = difference(value, newText);
  const end = newText.length - shared;
  if (value === newText) return [start, end];
  const focused = document.activeElement;
  // Moving the cursor ends the step of typing that may be open.
  area.setSelectionRange(0, value.length);
  type(newText.slice(start, end), start, value.length - shared);
  const cursor = selectionStart <= start ? selectionStart : Math.max(end, selectionStart + newText.length - value.length);
  area.setSelectionRange(cursor, cursor);
  area.scrollTop = scrollTop;
  if (focused !== area) focused.focus({ preventScroll: true });
  return [start, end];
}

/** Sets the first text, before which there is nothing to undo. */
export function open(firstText) {
  area.value = firstText;
  area.setSelectionRange(0, 0);
  area.dispatchEvent(new Event("input"));
}

/** Puts the cursor at a place in the text, or selects `length` characters from it, and scrolls there. */
export function reveal(offset, length = 0) {
  area.focus();
  area.setSelectionRange(offset, offset + length);
  area.scrollTop = (area.value.slice(0, offset).split("\n").length - 4) * LINE_HEIGHT;
}

function goTo(position) {
  if (!position) return;
  const [line, column] = position;
  reveal(area.value.split("\n", line - 1).reduce((sum, own) => sum + own.length + 1, column - 1));
}

export function start(onChange) {
  area.addEventListener("input", () => {
    repaint();
    onChange();
  });
  area.addEventListener("scroll", repaint);
  new ResizeObserver(repaint).observe(area);
  byId("error").addEventListener("click", () => goTo(firstError().position));
  byId("warnings").addEventListener("click", () => goTo(allWarnings().find(({ position }) => position)?.position));
}
