// The functions that move values between a row and an entity, and that compare them, by position.
import { isMutableType } from '../../lib/model/column-types/column-type.js';
import { type CheckedColumn, type CheckedEmbedded, fieldsAt } from '../check/model/checked-model.js';
import type { FieldDeclaration } from '../read/declarations.js';
import type { EntityScope } from './entity-scope.js';
import { access, block, enclose, fits, indent, key } from './source.js';

export function embeddedClass(
  { imports }: EntityScope,
  { instanceOf, declaration }: CheckedEmbedded,
): string | undefined {
  return (
    instanceOf &&
    imports.value(instanceOf.file, instanceOf.name, declaration.name === 'default' ? 'Value' : declaration.name)
  );
}

/** Each field of the entity, or of the embedded value at `path`, with the expression that reads it. */
function fieldReads(scope: EntityScope, path: readonly FieldDeclaration[]): [name: string, value: string][] {
  return fieldsAt(scope.entity, path).map(({ field, columns, embedded }) => {
    const positions = columns.map(column => scope.entity.columns.indexOf(column));
    return [field.name, embedded ? embeddedRead(scope, embedded, positions) : `d${positions[0]}(row[${positions[0]}])`];
  });
}

function embeddedRead(scope: EntityScope, embedded: CheckedEmbedded, positions: readonly number[]): string {
  const members = fieldReads(scope, embedded.path).map(([name, value]) => `${key(name)}: ${value}`);
  const type = embeddedClass(scope, embedded);
  const blank =
    embedded.declaration.constructedMember === undefined ? `Object.create(${type}.prototype)` : `new ${type}()`;
  const value =
    type === undefined ? enclose('{', members, '}', 30) : enclose(`Object.assign(${blank}, {`, members, '})', 30);
  if (!embedded.absent) return value;
  return `${positions.map(position => `row[${position}] === null`).join(' && ')} ? ${embedded.absent} : ${value}`;
}

export function readerFunction(scope: EntityScope): string {
  const { columns, declaration, relationFields } = scope.entity;
  const reads = fieldReads(scope, []);
  const usesNew = declaration.constructedMember !== undefined;
  // A relation that was not loaded is undefined, whatever its initializer gave.
  if (usesNew) reads.push(...relationFields.map(({ name }): [string, string] => [name, 'undefined']));
  const blank = usesNew
    ? `new type() as Record<keyof ${scope.generated('Ref')}, unknown>`
    : 'Object.create(type.prototype)';
  const statements = reads.map(([name, value]) => `entity${access(name)} = ${value};`);
  // The columns with no field come last, and need no decoder.
  const decoders = columns.filter(column => column.path.length > 0).map((_, position) => `d${position}`);
  return block(enclose('(', ['type', ...decoders], ') => row =>', 12), [
    `const entity = ${blank};`,
    ...statements,
    'return entity;',
  ]);
}

function fieldAccess({ path }: CheckedColumn): string {
  const steps = path.map((field, depth) => access(field.name, { optional: depth > 0, bracket: !field.isPublic }));
  return path.length === 0 ? 'undefined' : `entity${steps.join('')}`;
}

function isMutable({ path, storage, js, hasCodec }: CheckedColumn): boolean {
  return path.length > 0 && (hasCodec || isMutableType({ ...storage, js }));
}

export function valuesFunction(scope: EntityScope): string {
  return enclose(`(entity: ${scope.classOf()}) => [`, scope.entity.columns.map(fieldAccess), ']', 10);
}

export function snapshotFunction(scope: EntityScope): string | undefined {
  const { columns } = scope.entity;
  if (!columns.some(isMutable)) return undefined;
  const values = columns.map((column, index) =>
    isMutable(column) ? `copy(${index}, ${fieldAccess(column)})` : fieldAccess(column),
  );
  return enclose(`(entity: ${scope.classOf()}, copy) => [`, values, ']', 12);
}

export function matchesFunction(scope: EntityScope): string {
  const { columns } = scope.entity;
  const tests = columns.flatMap((column, index) => {
    const [field, was] = [fieldAccess(column), `was[${index}]`];
    if (column.path.length === 0) return [];
    return isMutable(column) ? `same(${index}, ${field}, ${was})` : `${field} === ${was}`;
  });
  if (tests.length === 0) return '() => true';
  const head = `(entity: ${scope.classOf()}, was${columns.some(isMutable) ? ', same' : ''}) =>`;
  const line = `${head} ${tests.join(' && ')}`;
  return fits(line, 12) ? line : `${head}\n${indent(tests.join(' &&\n'))}`;
}
