// What lets the compiler and the run time see that the model has changed since the code was generated.
import { join } from 'node:path';
import type { DecoratorUse } from '../../lib/model/decorator-registry/decorator-uses.js';
import { ROOT_OPTIONS } from '../../lib/session/stale/changed-decorators.js';
import { FINGERPRINT_FORMAT } from '../../lib/session/stale/sources.js';
import type { CheckedRoot } from '../check/model/checked-model.js';
import { portablePath } from '../files.js';
import { ClassReference, type FieldDeclaration, type ObjectDeclaration } from '../read/declarations.js';
import type { EntityScope } from './entity-scope.js';
import { block, Code, key, literal } from './source.js';

/** `@Hidden` and `@Guarded` act without generating, and only `tenon migration add` reads `@RenamedFrom`. */
const NOT_COMPARED = new Set(['Hidden', 'Guarded', 'RenamedFrom']);

export function decoratorList({ entity: { declaration }, root }: EntityScope): DecoratorUse[] {
  const uses = [
    ...declaration.decorators.map(use => ({ use, field: undefined })),
    ...declaration.fields.flatMap(({ name, decorators }) => decorators.map(use => ({ use, field: name }))),
  ];
  return uses
    .filter(({ use }) => !NOT_COMPARED.has(use.name))
    .map(({ use: { name, options, isOnAbstractField }, field }) => ({
      name,
      field,
      options: Object.keys(options).length > 0 ? (printable(options, root) as object) : undefined,
      mayNotRun: isOnAbstractField || undefined,
    }));
}

export function rootOptions(root: CheckedRoot): unknown {
  const { options } = root.declaration.decorator;
  return Object.fromEntries(ROOT_OPTIONS.map(name => [name, options[name]]));
}

function printable(value: unknown, root: CheckedRoot): unknown {
  if (value instanceof ClassReference)
    return root.entities.find(({ declaration }) => declaration.id === value.id)?.name ?? '';
  if (Array.isArray(value)) return value.map(item => printable(item, root));
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? String(value) : value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, printable(member, root)]));
}

export function sourceList({ declaration: { sources } }: CheckedRoot, folder: string, migrations: string): unknown {
  const files = sources.files
    .map(file => ({ ...file, path: portablePath(folder, file.path) }))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
  return {
    format: FINGERPRINT_FORMAT,
    here: new Code('() => new Error()'),
    path: portablePath(sources.packageFolder, join(folder, 'base.ts')),
    migrations: portablePath(folder, migrations),
    declarations: Object.fromEntries(files.map(({ path, declarations }) => [path, Object.fromEntries(declarations)])),
    textHashes: Object.fromEntries(files.map(({ path, textHash }) => [path, textHash])),
  };
}

/** The compile-time checks of the fields: one for the entity, and one for each embedded value. */
export function fieldChecks(scope: EntityScope): Code[] {
  const embedded = scope.entity.embedded.map(({ path, declaration }) =>
    fieldCheck(scope, `NonNullable<${scope.fieldType(path)}>`, declaration),
  );
  return [fieldCheck(scope, scope.classOf(), scope.entity.declaration), ...embedded];
}

function fieldCheck(scope: EntityScope, type: string, { fields, ignored }: ObjectDeclaration): Code {
  const loose = scope.root.declaration.sources.looseAccessors.filter(name => !fields.some(own => own.name === name));
  const members = [
    ...fields.map(field => `${key(field.name)}: ${storedType(scope, field)};`),
    ...[...new Set([...ignored, ...loose])].map(name => `${key(name)}: unknown;`),
  ];
  const expected = `${scope.runtime('Unchanged')}<typeof entity, ${block('', members)}>`;
  return new Code(`(row: ${type}, entity = { ...row }) =>\n  entity satisfies ${expected.replaceAll('\n', '\n  ')}`);
}

/** As much of a field's type as the generated code depends on. */
function storedType(scope: EntityScope, { name, type, isPublic, decorators }: FieldDeclaration): string {
  const { shape, list, allowsNull, allowsUndefined } = type;
  const absent = [...(allowsNull ? ['null'] : []), ...(allowsUndefined ? ['undefined'] : [])];
  // A spread leaves out private fields, and the key of a field that is declared as a number is no string.
  const isFree = !isPublic || /^\d/.test(name) || decorators.some(({ options }) => options.codec);
  if (isFree || shape.kind === 'any' || shape.kind === 'other') return 'unknown';
  let present = ['object'];
  if (shape.kind === 'scalar') {
    if (shape.js === 'json') return 'unknown';
    present = shape.values?.map(value => literal(value)) ?? [shape.js === 'bytes' ? 'Uint8Array' : shape.js];
  } else if (shape.kind === 'class') {
    const target = scope.root.entities.find(({ declaration }) => declaration.id === shape.target.id);
    if (target) present = [scope.classOf(target)];
  }
  const item = present.length > 1 ? `(${present.join(' | ')})` : present[0];
  return [...(list ? [`${item}[]`] : present), ...absent].join(' | ');
}
