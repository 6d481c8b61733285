// Writes the face that was clicked into the text: at the cursor if a shape is awaited there, and else as a new set.

import * as editor from "./editor.js";
import { byId } from "./server.js";
import { awaitsShape } from "./typing.js";

const area = byId("text");

/** `face` has its `shape`, and the `text` that `asked` becomes with that as the set `name`. */
export function insert(face, asked) {
  if (awaitsShape()) return editor.type(face.shape, area.selectionStart, area.selectionEnd);
  if (asked !== editor.text()) throw new Error("mend the text first, or put the cursor where the face belongs");
  const known = asked.indexOf(face.shape);
  if (known >= 0) return editor.reveal(known, face.shape.length);
  editor.replace(face.text);
  // The name is selected, so that typing gives it a better one.
  editor.reveal(face.text.lastIndexOf(face.name, face.text.indexOf(face.shape)), face.name.length);
}
