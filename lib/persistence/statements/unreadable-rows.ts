// Row security, or a grant, may let a user insert rows that they cannot read. Such an insert can give nothing back, so
// its defaults are worked out beforehand.
import type { Executor } from '../../connection/executor.js';
import { QueryError } from '../../errors/index.js';
import type { Row } from '../../model/metadata/entity-definition.js';
import type { EntityModel } from '../../model/metadata/model.js';
import type { Draft } from '../input/draft.js';
import type { InsertPlan, NewValues } from '../plan/row-plan.js';
import { optionsToRead } from './key-statements.js';
import { insertWrite } from './row-statements.js';
import { sendAll } from './send.js';

const INSUFFICIENT_PRIVILEGE = '42501';
const unreadable = new WeakSet<Draft>();

export function mayBeUnreadable({ tables }: Executor, { table }: EntityModel): boolean {
  return tables.of(table).columnDefaults !== undefined;
}

export function isUnreadable(draft: Draft): boolean {
  return unreadable.has(draft);
}

/** Gives each draft's generated values: those that `insert` reads back or, if it may not, those that were sent. */
export async function insertEvenUnreadable(
  executor: Executor,
  drafts: readonly Draft[],
  plan: InsertPlan,
  insert: (executor: Executor) => Promise<NewValues>,
): Promise<NewValues> {
  try {
    return await (executor.inTransaction ? executor.atomic(insert) : insert(executor));
  } catch (error) {
    const code = error instanceof QueryError && (error.cause as { code?: unknown } | undefined)?.code;
    if (code !== INSUFFICIENT_PRIVILEGE) throw error;
  }
  const { entity, generated } = plan;
  const rows = await drawDefaults(executor, plan, drafts.length);
  const drawn = generated.filter((_, position) => rows.some(row => row[position] !== null));
  const inputs = drafts.map((draft, at) => {
    const values = [...draft.values];
    generated.forEach((column, position) => (values[column.index] = column.rebind(rows[at]![position])));
    unreadable.add(draft);
    return [values];
  });
  await sendAll(executor, insertWrite(entity, [...plan.columns, ...drawn], [], true), inputs);
  return inputs.map(([values]) => generated.map(({ index }) => values![index]));
}

async function drawDefaults(
  executor: Executor,
  { entity, generated }: InsertPlan,
  count: number,
): Promise<readonly Row[]> {
  const { columnDefaults } = executor.tables.of(entity.table);
  const list = [...generated.map(({ name }) => columnDefaults?.get(name) ?? 'NULL'), 'NULL'].join(', ');
  const statement = executor.dialect.generateRows!(list, count);
  return (await executor.run(statement, optionsToRead(generated))).rows;
}
