// Servers keep a trigger's code as text, so they let its columns be dropped, and then fail each write that fires it.
import type { AlterTarget } from '../../../dialect/schema-alter.js';
import { MigrationError, quoteName } from '../../../errors/index.js';
import { lazyPattern } from '../../../model/helpers/lazy-pattern.js';
import { tableLabel } from '../../../schema/table-snapshots.js';
import { scriptWarning } from '../../scripts/script-comments.js';
import type { TableLookup } from '../table-lookup.js';

const INERT = /--.*|\/\*[^]*?\*\/|'[^']*'/u;
const ROW_FIELD = String.raw`\b(?:NEW|OLD)\s*\.\s*(?:"((?:[^"]|"")*)"|\x60((?:[^\x60]|\x60\x60)*)\x60|([\p{ID_Continue}$]+))`;
const TOKEN = lazyPattern(`${INERT.source}|${ROW_FIELD}`, 'giu');

/** Throws, or in a script warns, if a trigger of the table uses a column that is dropped or, with `newName`, renamed. */
export async function checkTriggers(
  tables: TableLookup,
  { live, before }: AlterTarget,
  column: string,
  newName?: string,
): Promise<void> {
  const broken = (await tables.triggersOf(live)).find(({ body }) =>
    rowFields(body ?? '').some(names => names(column) && (newName === undefined || !names(newName))),
  );
  if (!broken) return;
  const problem =
    `Column ${quoteName(column)} of ${tableLabel(before)} cannot be ${newName === undefined ? 'dropped' : 'renamed'}: ` +
    `the trigger ${quoteName(broken.name)} uses it, and would fail from then on. ` +
    'Drop the trigger in a step before this one, and create it anew in a step after.';
  // A dry run has not run the steps that may replace the trigger.
  if (!tables.simulated) throw new MigrationError(problem);
  await tables.connection.executeScript(scriptWarning(problem));
}

/** For each `NEW.x` and `OLD.x` in a trigger's code, a test of whether it names a column. */
function rowFields(body: string): ((column: string) => boolean)[] {
  return Array.from(body.matchAll(TOKEN()), ([, exact, backticked, bare]) => {
    if (exact !== undefined) return column => column === exact.replaceAll('""', '"');
    const folded = (backticked?.replaceAll('``', '`') ?? bare)?.toLowerCase();
    return column => column.toLowerCase() === folded;
  });
}
