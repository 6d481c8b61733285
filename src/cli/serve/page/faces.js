// Writes the face that was clicked into the text: at the cursor if a value is awaited there, and else as a new set.

import * as editor from "./editor.js";
import { say } from "./file.js";
import { byId } from "./server.js";

const area = byId("text");

/** Whether the cursor stands after a key, a dash, a bracket or a comma, with no value yet. */
function awaitsValue() {
  const [before, after] = [area.value.slice(0, area.selectionStart), area.value.slice(area.selectionEnd)];
  return /^[^#]*(: |- |\[|, ) *$/.test(before.split("\n").at(-1)) && /^ *([\]},\n]|$)/.test(after);
}

/** `face` has its `shape`, and the `text` that `asked` becomes with that as a set. */
export function insert(face, asked) {
  if (awaitsValue()) return editor.type(face.shape, area.selectionStart, area.selectionEnd);
  if (asked !== editor.text()) return say("mend the text first, or put the cursor where the face belongs");
  const known = asked.indexOf(face.shape);
  editor.reveal(known >= 0 ? known : editor.replace(face.text)[0]);
}
