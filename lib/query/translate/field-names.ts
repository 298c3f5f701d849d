// What a name that is given as data stands for.
import { QueryError, quoteName, ValidationError } from '../../errors/index.js';
import type { HiddenAccess } from '../../linq/expression.js';
import { lazyPattern } from '../../model/helpers/lazy-pattern.js';
import { isWithin } from '../../model/helpers/property-paths.js';
import { noSuchField, ownMember, tableColumn, untypedColumn } from './member-access.js';
import { embeddedColumns, isHiddenAs } from './rows/entities.js';
import type { Selection } from './rows/selection.js';
import { asJsonPath } from './scalars/logic.js';
import { describeValue, type EntityValue, type RawRow, type Value } from './value.js';

const ALIAS = lazyPattern(String.raw`\bAS\s+(?:"([^"]+)"|\x60([^\x60]+)\x60|([\p{L}\p{N}_]+))`, 'giu');
const MAX_PATH_LENGTH = 32;

/** A property name, a column name, or a dotted path through relations, embedded values, JSON or a joined table. */
export function field(value: Value, name: string, selection?: Selection, access?: HiddenAccess): Value {
  const found = findField(value, name, selection, access === 'listed' ? 'hidden' : access);
  // A list of names may hold a hidden field only where the result hides it too.
  if (access === 'listed' && !isHiddenAs(name, found)) return findField(value, name, selection, 'holder');
  // A sort or a group by an embedded value goes by all its columns.
  const secret = !access && found.kind === 'embedded' && embeddedColumns(found).find(({ type }) => type.hidden);
  if (secret) throw hiddenField(secret.type.label);
  return found;
}

function findField(
  value: Value,
  name: string,
  selection: Selection | undefined,
  access: HiddenAccess | undefined,
): Value {
  if (value.kind === 'raw') return rawField(value, name, selection, access);
  if (value.kind === 'table')
    return (selection && joinedField(selection, value, name, access)) ?? tableColumn(value, name);
  const found = directField(value, name, access) ?? (selection && joinedField(selection, value, name, access));
  if (found) return found;
  const path = name.split('.');
  if (path.length > 1 && path.length <= MAX_PATH_LENGTH)
    return path.reduce<Value>((owner, part) => findField(owner, part, undefined, access), value);
  if (value.kind !== 'scalar') throw noSuchField(value, name);
  throw new ValidationError(
    `${describeValue(value)} is a single value: it has no field ${quoteName(name)}, and cannot equal an object.`,
  );
}

function hiddenField(label: string | undefined): QueryError {
  return new QueryError(
    `${label} is @Hidden, so a bare name or value, which a request could supply, does not reach it. ` +
      'Use a lambda, as in orderBy(u => u.token), or in a filter an operator, as in { token: eq(token) }.',
  );
}

function directField(value: Value, name: string, access: HiddenAccess | undefined): Value | undefined {
  const found = namedMember(value, name);
  if (!found || access === 'hidden') return found;
  const owner = value.kind === 'embedded' ? value.owner : value;
  if (owner.kind !== 'entity') {
    // A selected object hides a field only under that field's own name.
    if (isHiddenAs(name, found)) throw hiddenField(quoteName(name));
  } else if (found.kind === 'scalar' ? found.type.hidden : isWithin(pathOf(found, name), owner.entity.hidden)) {
    throw hiddenField(found.kind === 'scalar' ? found.type.label : `${owner.entity.name}.${pathOf(found, name)}`);
  }
  return found;
}

function pathOf(member: Value, name: string): string {
  return member.kind === 'embedded' ? member.field : name;
}

function namedMember(value: Value, name: string): Value | undefined {
  const isDottedJson = asJsonPath(value).kind === 'json' && name.includes('.');
  const own = isDottedJson ? undefined : ownMember(value, name);
  if (own) return own;
  if (value.kind === 'group') return groupField(value.key, value.element, name);
  const found = value.kind === 'entity' ? value.entity.findColumn(name) : undefined;
  return found && (value as EntityValue).columns[found.index];
}

/** In a query grouped by names, a name stands for that part of the key. */
function groupField(key: Value, element: Value, name: string): Value | undefined {
  if (key.kind === 'object') return key.fields.get(name);
  const named = namedMember(element, name);
  return named?.kind === 'scalar' && key.kind === 'scalar' && named.sql === key.sql ? key : undefined;
}

/** `posts.title` after `innerJoin('posts', …)`, and `users.name` for the query's own table. */
function joinedField(
  selection: Selection,
  row: Value,
  name: string,
  access: HiddenAccess | undefined,
): Value | undefined {
  const tables = new Map(selection.joinedTables);
  if (row.kind === 'entity' && !tables.has(row.entity.table.name)) tables.set(row.entity.table.name, row);
  if (row.kind === 'table' && name.startsWith(`${row.alias}.`))
    return tableColumn(row, name.slice(row.alias.length + 1));
  for (const [alias, table] of tables) {
    if (!name.startsWith(`${alias}.`)) continue;
    const rest = name.slice(alias.length + 1);
    const found = table ? directField(table, rest, access) : untypedColumn(rest, alias);
    if (found) return found;
    if (table && table !== row) throw noSuchField(table, rest);
  }
  return undefined;
}

/** After `selectRaw`, a name is one that the SQL gave with AS, or else a field of the rows beneath. */
function rawField(
  row: RawRow,
  name: string,
  selection: Selection | undefined,
  access: HiddenAccess | undefined,
): Value {
  const aliases = [...row.text.matchAll(ALIAS())];
  const alias = aliases.find(([, ...names]) => names.includes(name));
  if (alias) {
    // Written as the SQL had it, since PostgreSQL folds the case of an unquoted name.
    const written = alias[3] === undefined ? {} : { sql: { kind: 'text' as const, parts: [name] } };
    return { ...untypedColumn(name), ...written };
  }
  return findField(row.over, name, selection, access);
}
