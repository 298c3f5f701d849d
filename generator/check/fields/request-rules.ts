// Checks `fillable`, and where `@Hidden` and `@Guarded` stand. The two decorators do their work at run time.
import { didYouMean, quoteName } from '../../../lib/errors/index.js';
import { isWithin } from '../../../lib/model/helpers/property-paths.js';
import type { Diagnostics } from '../../diagnostic.js';
import { type CheckedEntity, fieldPath } from '../model/checked-model.js';
import { find, listOf, placeOf } from '../model/decorator-options.js';
import { importAdvice } from './field-columns.js';

/** The dotted paths of the mapped fields that carry the decorator. */
export function markedPaths(entity: CheckedEntity, name: 'Hidden' | 'Guarded'): string[] {
  const paths = [...entity.columns, ...entity.embedded, ...entity.relationFields.map(field => ({ path: [field] }))];
  return paths.filter(({ path }) => path.length > 0 && find(path.at(-1)!, name)).map(fieldPath);
}

export function checkRequestRules(entity: CheckedEntity, diagnostics: Diagnostics): void {
  for (const { declaration, instanceOf } of entity.embedded) {
    const use = declaration.fields.map(field => find(field, 'Hidden', 'Guarded')).find(Boolean);
    if (use && !instanceOf)
      diagnostics.error(use.at, `${declaration.name} has a @${use.name} field, so ${importAdvice(declaration)}`);
  }
  const use = find(entity.declaration, 'Entity');
  for (const [index, path] of listOf(use?.options.fillable ?? []).entries()) {
    const problem = fillableProblem(entity, path);
    if (problem) diagnostics.error(placeOf(use!, `fillable.${index}`), `"fillable" of ${entity.name} ${problem}`);
  }
}

function fillableProblem(entity: CheckedEntity, path: string): string | undefined {
  const fields = [...entity.columns, ...entity.embedded].map(fieldPath).filter(Boolean);
  const column = entity.columns.find(candidate => fieldPath(candidate) === path);
  const names = `names ${quoteName(path)}, which`;
  if (entity.relationFields.some(field => field.name === path))
    return `${names} is a relation, and fill never sets one. Name the field of its foreign key.`;
  if (!fields.includes(path)) return `${names} is none of its fields.${didYouMean(path, fields)}`;
  if (isWithin(path, markedPaths(entity, 'Guarded'))) return `${names} is @Guarded. Remove one of the two.`;
  return (column?.generated ?? column?.role) && `${names} Tenon sets itself. Remove it, and use forceFill there.`;
}
