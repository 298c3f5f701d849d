// Operators, templates, queries and `connect(…)` are objects that tell Tenon what to do. None of them is data.
import { ValidationError } from '../../errors/index.js';

/** Holds what error messages call the object. It is a registered symbol, so all copies of the package share it. */
const INSTRUCTION = Symbol.for('tenon.instruction');

/** Brands every instance of the class. `description` fits "… cannot hold a query". */
export function markInstruction(type: { readonly prototype: object }, description: string): void {
  Object.defineProperty(type.prototype, INSTRUCTION, { value: description });
}

export function isInstruction(value: unknown): boolean {
  return typeof value === 'object' && value !== null && INSTRUCTION in value;
}

/** Throws if the value is an instruction. `label` names the field or argument that expected data. */
export function refuseInstruction(value: unknown, label: string): void {
  if (typeof value !== 'object' || value === null) return;
  const description = (value as { [INSTRUCTION]?: string })[INSTRUCTION];
  if (description === undefined) return;
  const advice = description.startsWith('trusted')
    ? 'It goes around one field of a plain object, and an entity needs none.'
    : 'Give a value, or for SQL set the whole field to a template in executeUpdate.';
  throw new ValidationError(`${label} cannot hold ${description}. ${advice}`);
}

/** `refuseInstruction` for a value and everything inside it. */
export function refuseInstructionsIn(value: unknown, label: string): void {
  if (typeof value !== 'object' || value === null) return;
  // A set visits what is added while it is read, and each object once.
  const found = new Set<object>([value]);
  for (const item of found) {
    refuseInstruction(item, label);
    if (ArrayBuffer.isView(item)) continue;
    const isIterable = Array.isArray(item) || item instanceof Map || item instanceof Set;
    for (const inner of isIterable ? (item as Iterable<unknown>) : (Object.values(item) as unknown[]))
      if (typeof inner === 'object' && inner !== null) found.add(inner);
  }
}

/** Users' SQL apart from its values: text with the names of its parameters, or a template's pieces. */
export type RawText =
  { readonly sql: string; readonly names: readonly string[] } | { readonly texts: readonly string[] };
