// An engine reports a failed check by its name alone, and Tenon makes most of those names from a digest.
import { CheckViolationError } from '../../errors/index.js';
import type { Model } from '../../model/metadata/model.js';
import { valuesCheckName } from '../../schema/key-names.js';
import type { TableSnapshot } from '../../schema/snapshot.js';

interface DeclaredCheck {
  readonly name: string;
  readonly table: string;
  readonly columns: readonly string[];
  readonly problem: string;
  readonly advice: string;
}

/** A violation of a check that the model declares, in the model's words. Any other error stays as it is. */
export function explainCheckViolation(error: unknown, model: Model, tables: readonly TableSnapshot[]): unknown {
  if (!(error instanceof CheckViolationError)) return error;
  // SQLite names no table, and lets two tables have checks of one name.
  const [check, other] = tables
    .flatMap(table => checksOf(table, model))
    .filter(({ name, table }) => name === error.constraint && table === (error.table ?? table));
  if (!check || other) return error;
  const { name, table, columns, problem, advice } = check;
  const details = { table, columns, constraint: name, cause: error.cause };
  return new CheckViolationError(`${problem} (table "${table}", constraint "${name}"). ${advice}`, details);
}

function checksOf({ name: table, schema, columns, checks }: TableSnapshot, model: Model): DeclaredCheck[] {
  const entity = model.entities.find(({ table: own }) => own.name === table && own.schema === schema);
  if (!entity) return [];
  const ofValues = columns.flatMap(({ name, values }): DeclaredCheck[] => {
    if (!values) return [];
    const label = entity.columns.find(column => column.name === name)?.label ?? `${entity.name}.${name}`;
    const problem = `${label} must be one of ${values.map(value => JSON.stringify(value)).join(', ')}`;
    // Tenon refuses any other value before it sends it, so the check itself may be what is behind.
    const advice = "Give one of these. If you did, the database's check is older than the model: migrate it.";
    return [{ name: valuesCheckName(table, name), table, columns: [name], problem, advice }];
  });
  const ofExpressions = checks.map(({ name, expression }): DeclaredCheck => {
    const problem = `A row of ${entity.name} fails the check \`${expression}\``;
    return { name, table, columns: [], problem, advice: 'Give values for which it holds.' };
  });
  return [...ofValues, ...ofExpressions];
}
