// Draws the lines that are in view, coloured and marked, beneath the text area's clear letters.

import { byId, element } from "./server.js";
import { tokens } from "./syntax.js";

export const LINE_HEIGHT = 20;
/** A longer line is data, and is left plain. */
const LONGEST_COLOURED = 2000;

/** Each mark has a `kind` (error or warning), a `line`, a `column` and a `message`. */
export function paint(area, marks) {
  const first = Math.floor(area.scrollTop / LINE_HEIGHT);
  const count = Math.ceil(area.clientHeight / LINE_HEIGHT) + 1;
  const lines = area.value.split("\n", first + count).slice(first);
  const marksOn = (index) => marks.filter(({ line }) => line === first + index + 1);
  byId("painted").replaceChildren(...lines.flatMap((line, index) => [...coloured(line, marksOn(index)), "\n"]));
  byId("numbers").replaceChildren(...lines.flatMap((_, index) => [numbered(first + index + 1, marksOn(index)), "\n"]));
  const lift = first * LINE_HEIGHT - area.scrollTop;
  byId("painted").style.translate = `${-area.scrollLeft}px ${lift}px`;
  byId("numbers").style.translate = `0 ${lift}px`;
}

function numbered(number, marks) {
  if (marks.length === 0) return String(number);
  const title = marks.map(({ message }) => message).join("\n");
  return element("mark", { textContent: number, className: marks[0].kind, title });
}

function coloured(line, marks) {
  if (line.length > LONGEST_COLOURED) return [line];
  const own = tokens(line);
  // The server counts characters, and a string here counts UTF-16 units.
  const offsetOf = (mark) => [...line].slice(0, mark.column - 1).join("").length;
  const tokenOf = (mark) => own.find(({ text, column }) => column + text.length > offsetOf(mark)) ?? own.at(-1);
  const pieces = [];
  let copied = 0;
  for (const token of own) {
    const mark = marks.find((mark) => tokenOf(mark) === token);
    const className = mark ? `${token.kind} ${mark.kind}` : token.kind;
    pieces.push(line.slice(copied, token.column), element("span", { textContent: token.text, className }));
    copied = token.column + token.text.length;
  }
  return [...pieces, line.slice(copied)];
}
