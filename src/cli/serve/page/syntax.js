// Reads just enough of YAML to colour it, and to tell which keys enclose a place in unfinished text.
// Whether a scene is right is for the server's parser to say.

const KINDS = {
  comment: /(?<!\S)#.*/,
  key: /(?:"[^"]*"|'[^']*'|[\p{L}_][\p{L}\d_.-]*)(?=:(?:\s|$))/u,
  string: /"(?:\\.|[^"\\])*"?|'[^']*'?/,
  word: /[\p{L}_][\p{L}\d_]*/u,
  number: /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/,
  dash: /(?<=^[\s-]*)-(?=\s|$)/,
  bracket: /[[\]{},]/,
};
const TOKEN = new RegExp(Object.entries(KINDS).map(([kind, form]) => `(?<${kind}>${form.source})`).join("|"), "gu");

/** The tokens of one line, each with its `kind`, `text` and `column`. */
export function tokens(line) {
  return [...line.matchAll(TOKEN)].map((match) => ({
    kind: Object.keys(KINDS).find((kind) => match.groups[kind] !== undefined),
    text: match[0],
    column: match.index,
  }));
}

/** The keys and brackets that are open, outermost first. */
class Nesting {
  open = [];

  get isInBrackets() {
    return this.open.some(({ kind }) => kind === "bracket");
  }

  closeWhile(isClosed) {
    while (this.open.length > 0 && isClosed(this.open.at(-1))) this.open.pop();
  }

  take(token) {
    const { kind, text, column } = token;
    if (kind === "key") {
      if (!this.isInBrackets) this.closeWhile((other) => other.column >= column);
      this.open.push(token);
    } else if (kind === "dash" && !this.isInBrackets) {
      this.closeWhile((other) => other.column > column);
    } else if (kind === "bracket" && "[{".includes(text)) {
      this.open.push(token);
    } else if (kind === "bracket" && this.isInBrackets) {
      this.closeWhile((other) => other.kind !== "bracket");
      if (text !== ",") this.open.pop();
    }
  }
}

/** The `keys` that lead to the end of `text`, and whether a key or a value may stand there. */
export function contextAfter(text) {
  const lines = text.split("\n");
  const nesting = new Nesting();
  lines.flatMap(tokens).forEach((token) => nesting.take(token));

  const last = lines.at(-1);
  const startsEntry = !nesting.isInBrackets && /^[\s-]*$/.test(last);
  if (startsEntry) nesting.closeWhile(({ column }) => column >= last.length);
  const takesKey = startsEntry || nesting.open.at(-1)?.text === "{";
  const final = tokens(last).at(-1);
  const isInText = final?.kind === "comment" || (final?.kind === "string" && last.endsWith(final.text));
  return {
    keys: nesting.open.filter(({ kind }) => kind === "key").map(({ text }) => text),
    takesKey: takesKey && !isInText,
    takesValue: (!takesKey || final?.kind === "dash") && !isInText,
  };
}
