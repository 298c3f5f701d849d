// The columns that Tenon itself keeps: timestamps, the mark of a soft delete, and the version.
import { isIntegerType } from '../../../lib/model/column-types/column-type.js';
import type { Diagnostics } from '../../diagnostic.js';
import type { CheckedColumn, CheckedEntity } from '../model/checked-model.js';
import { findAll } from '../model/decorator-options.js';

export const ROLE_DECORATORS = ['CreatedAt', 'UpdatedAt', 'DeletedAt', 'Version'] as const;

const ROLES = { CreatedAt: 'createdAt', UpdatedAt: 'updatedAt', DeletedAt: 'deletedAt', Version: 'version' } as const;

/** The column with the role that its field's decorator gives it. */
export function withRole(column: CheckedColumn, diagnostics: Diagnostics): CheckedColumn {
  const { label, path } = column;
  const [use, other] = findAll(path.at(-1)!, ...ROLE_DECORATORS);
  if (!use) return column;
  if (other) {
    const names = ROLE_DECORATORS.filter(name => name === use.name || name === other.name);
    diagnostics.error(other.at, `${label} cannot be both @${names.join(' and @')}. Keep one.`);
  }
  const role = ROLES[use.name];
  const isPlainNumber = role === 'version' && column.storage.type === 'double' && !column.isExplicit;
  const checked: CheckedColumn = {
    ...column,
    role,
    storage: isPlainNumber ? { ...column.storage, type: 'integer' } : column.storage,
  };
  const need = column.isBroken ? undefined : unmetNeed(checked);
  if (!need) return checked;
  diagnostics.error(use.at, `@${use.name} needs ${need}, and ${label} is not one.`);
  return column;
}

function unmetNeed({ role, storage, js, nullable, hasCodec, path }: CheckedColumn): string | undefined {
  const isPlain = !storage.array && !storage.values && !hasCodec;
  if ((role === 'version' || role === 'deletedAt') && path.length > 1) return 'a field of the entity itself';
  if (role === 'version') {
    return isPlain && isIntegerType(storage) && js !== 'string' && js !== 'Date' && !nullable
      ? undefined
      : 'a required whole number or bigint';
  }
  if (!isPlain || (storage.type !== 'timestamp' && !storage.storedAs)) return 'a Date field in a timestamp column';
  return role === 'deletedAt' && !nullable ? 'a Date that can be null' : undefined;
}

export function checkRoles({ columns, primaryKey }: CheckedEntity, diagnostics: Diagnostics): void {
  for (const name of ROLE_DECORATORS) {
    const [first, second] = columns.filter(column => column.role === ROLES[name]);
    if (second)
      diagnostics.error(second.at, `${second.label} has the same role as ${first?.label}. Keep one @${name}.`);
    if (first && name === 'Version' && primaryKey.includes(first)) {
      diagnostics.error(first.at, `${first.label} changes with each update, so it cannot be part of the primary key.`);
    }
  }
}
