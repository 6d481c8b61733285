// What may be typed at a place: keys and choices from the schema, and names from the last good scene.

import { contextAfter } from "./syntax.js";

const BUILT_IN = ["x", "y", "z", "depth", "distance", "pi"];

/** The forms that a value may have, with references followed and lists opened. */
function forms(schema, root) {
  if (!schema || schema === true) return [];
  if (schema.$ref) return forms(root.definitions[schema.$ref.split("/").at(-1)], root);
  const inner = schema.anyOf ?? schema.oneOf ?? schema.allOf ?? (schema.items && [schema.items]);
  return inner ? inner.flatMap((part) => forms(part, root)) : [schema];
}

function keysOf(allowed) {
  const entries = allowed.flatMap((form) => Object.entries(form.properties ?? {}));
  return entries.map(([word, { description }]) => ({ word, ending: ": ", description }));
}

function valuesOf(allowed, root, scene, before) {
  const named = (words, description) => words.map((word) => ({ word, ending: "", description }));
  if (before.endsWith("distance(") || allowed.includes(root.definitions.Shape)) return named(scene.shapes, "shape");
  if (allowed.includes(root.definitions.Fill)) return named(scene.materials.map(({ name }) => name), "material");
  return allowed.flatMap((form) => {
    const types = [form.type].flat();
    if (types.includes("boolean")) return named(["true", "false"]);
    if (!types.includes("number")) return named(form.enum ?? (form.const ? [form.const] : []), form.description);
    const parameters = scene.parameters.map(({ name }) => name);
    return [...named(parameters, "parameter"), ...named(scene.attributes, "attribute"), ...named(BUILT_IN)];
  });
}

function allowedUnder(keys, root) {
  let allowed = [root];
  for (const key of keys) {
    allowed = allowed.flatMap((form) => forms(form.properties?.[key] ?? form.additionalProperties, root));
  }
  return allowed;
}

/** Whether a shape may follow this text. */
export function takesShape(before, root) {
  const { keys, takesValue } = contextAfter(before);
  return takesValue && allowedUnder(keys, root).includes(root.definitions.Shape);
}

/** Each has its `word`, the `ending` that follows it, and perhaps a `description`. */
export function suggestions(before, root, scene) {
  const { keys, takesKey, takesValue } = contextAfter(before);
  const allowed = allowedUnder(keys, root);
  const isProse = keys.length === 1 && ["name", "description"].includes(keys[0]);
  const shares = keys.at(-1) === "mix" ? scene.materials.map(({ name }) => ({ word: name, ending: ": " })) : [];
  return [
    ...(takesValue && !isProse ? valuesOf(allowed, root, scene, before) : []),
    ...(takesKey ? [...keysOf(allowed), ...shares] : []),
  ];
}
