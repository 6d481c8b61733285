// The scene's text: errors and warnings at their place, saving, and following the file on disk.

import { LINE_HEIGHT, paint } from "./paint.js";
import { ask, byId, offer } from "./server.js";

const POLL_MS = 60;
const area = byId("text");

/** What was last loaded from the file or saved to it. */
const disk = { text: "", revision: null, hasCrLf: false };
let error = null;
let warnings = [];
let saves = 0;
let isSaving = false;

export const text = () => area.value;
const isEdited = () => area.value !== disk.text;

export function say(message) {
  byId("status").textContent = message ?? (isEdited() ? "edited" : "saved");
}

function repaint() {
  const marked = (kind) => ({ message, position }) => ({ kind, message, line: position?.[0], column: position?.[1] });
  // While the scene is broken, its earlier warnings may no longer be where they were.
  paint(area, error ? [marked("error")(error)] : warnings.map(marked("warning")));
}

/** An error or a warning has a `message`, and a `position` if that is in this text. */
export function showError(newError) {
  error = newError;
  byId("error").hidden = !error;
  byId("error").textContent = error?.message ?? "";
  repaint();
}

export function showWarnings(newWarnings) {
  warnings = newWarnings;
  byId("warnings").hidden = warnings.length === 0;
  byId("warnings").textContent = [...new Set(warnings.map(({ message }) => message))].join("\n");
  repaint();
}

export function replace(newText) {
  const { selectionStart, scrollTop } = area;
  area.value = newText;
  area.setSelectionRange(selectionStart, selectionStart);
  area.scrollTop = scrollTop;
  area.dispatchEvent(new Event("input"));
}

function adopt(file) {
  disk.hasCrLf = file.text.includes("\r\n");
  disk.text = file.text.replace(/\r\n?/g, "\n");
  disk.revision = file.revision;
  byId("conflict").hidden = true;
  replace(disk.text);
}

async function save() {
  if (isSaving) return;
  const saved = area.value;
  isSaving = true;
  try {
    const response = await ask("save", [disk.hasCrLf ? saved.replaceAll("\n", "\r\n") : saved, disk.revision]);
    Object.assign(disk, { text: saved, revision: (await response.json()).revision });
    say();
  } catch (fault) {
    say(`not saved: ${fault.message}`);
  }
  saves += 1;
  isSaving = false;
}

async function poll(onFile, wasLost) {
  const savesBefore = saves;
  let isLost = false;
  try {
    const file = await (await ask("file", disk.revision)).json();
    onFile(file);
    // An answer from before or during our own save says nothing about other editors.
    if (file.text !== null && saves === savesBefore && !isSaving) {
      if (isEdited() && file.text !== area.value) byId("conflict").hidden = false;
      else adopt(file);
    }
    if (wasLost) say();
  } catch (fault) {
    isLost = true;
    say(fault.status ? fault.message : "the server has stopped");
  }
  setTimeout(() => poll(onFile, isLost), isLost ? 10 * POLL_MS : POLL_MS);
}

function goTo(position) {
  if (!position) return;
  const [line, column] = position;
  const start = area.value.split("\n", line - 1).reduce((sum, own) => sum + own.length + 1, column - 1);
  area.focus();
  area.setSelectionRange(start, start);
  area.scrollTop = (line - 4) * LINE_HEIGHT;
}

export function start(onChange, onFile) {
  area.addEventListener("input", () => {
    repaint();
    say();
    onChange();
  });
  area.addEventListener("scroll", repaint);
  new ResizeObserver(repaint).observe(area);
  byId("error").addEventListener("click", () => goTo(error.position));
  byId("warnings").addEventListener("click", () => goTo(warnings.find(({ position }) => position)?.position));
  byId("save").addEventListener("click", save);
  byId("take-disk").addEventListener("click", async () => adopt(await (await ask("file", null)).json()));
  byId("copy-mine").addEventListener("click", () => offer(new Blob([area.value]), byId("name").textContent));
  addEventListener("keydown", (event) => {
    if ((event.ctrlKey || event.metaKey) && event.key === "s") {
      event.preventDefault();
      save();
    }
  });
  addEventListener("beforeunload", (event) => isEdited() && event.preventDefault());
  poll(onFile, false);
}
