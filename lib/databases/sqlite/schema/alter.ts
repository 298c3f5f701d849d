import type { AlterTarget, ColumnChange, Rename, Reshape, TableAlterer } from '../../../dialect/schema-alter.js';
import {
  namesColumn,
  parseDefinition,
  piecesOf,
  type TableDefinition,
  wordOf,
} from '../../../dialect/schema-definition.js';
import { readCatalog, runAll } from '../../../dialect/schema-session.js';
import { MigrationError, quoteName } from '../../../errors/index.js';
import { isIntegerType, isTextType } from '../../../model/column-types/column-type.js';
import { foldAscii } from '../../../schema/drift/live-schema.js';
import { followName } from '../../../schema/key-names.js';
import { conditionOf, type ListedKey, storageOnly } from '../../../schema/schema-edits.js';
import type { TableSnapshot } from '../../../schema/snapshot.js';
import { tokenize } from '../../../sql/lexer.js';
import { sqliteDialect } from '../sql/dialect.js';
import type { SqliteDdl } from './ddl.js';
import { editDefinition, mapClauses } from './edit-definition.js';
import { checkViews, readDefinition, readObjects, rebuild, workingViews } from './rebuild.js';

const { syntax } = sqliteDialect;

export class SqliteAlterer implements TableAlterer {
  constructor(private readonly ddl: SqliteDdl) {}

  // SQLite keeps a condition as it was written, so the two texts can be compared.
  hasCondition(_target: AlterTarget, held: ListedKey, written: string): Promise<boolean> {
    const words = (sql: string): string =>
      tokenize(sql, syntax)
        .map(({ kind, text }) =>
          text.startsWith("'") ? text : kind === 'comment' ? '' : foldAscii(text).replace(/[\s"`]/g, ''),
        )
        .join('');
    return Promise.resolve(words(conditionOf(held)!) === words(written));
  }

  async reshape(target: AlterTarget, change: Reshape, checkRows: () => Promise<void>): Promise<void> {
    await checkRows();
    const { ddl } = this;
    const { session } = target;
    const { after, droppedKeys, addedKeys, addedColumns, alteredColumns } = change;
    const alter = `ALTER TABLE ${ddl.table(after)}`;
    const drops = droppedKeys.flatMap(({ list, key }) => (list === 'indexes' ? ddl.dropIndex(key.name, after) : []));
    await runAll(session, drops);
    const needsRebuild =
      change.dropsPrimaryKey ||
      change.addsPrimaryKey ||
      alteredColumns.length > 0 ||
      [...droppedKeys, ...addedKeys].some(({ list }) => list !== 'indexes') ||
      addedColumns.some(column => (column.default ? column.default.kind !== 'value' : !column.nullable));
    if (needsRebuild) {
      const definition = editDefinition(ddl, await readDefinition(session, after.name), change);
      await this.#rebuild(target, after.name, definition, alteredColumns);
    }
    await runAll(session, [
      ...(needsRebuild ? [] : addedColumns.map(column => `${alter} ADD COLUMN ${ddl.column(column, after)}`)),
      // SQLite's own statement refuses while a view or trigger reads the column, which a rebuild would not notice.
      ...change.droppedColumns.map(name => `${alter} DROP COLUMN ${ddl.name(name)}`),
      ...addedKeys.flatMap(({ list, key }) => (list === 'indexes' ? ddl.createIndex(key, after) : [])),
    ]);
  }

  async rename(target: AlterTarget, { after, column, keys }: Rename): Promise<void> {
    const { ddl } = this;
    const { session, before } = target;
    const action = column ? `COLUMN ${ddl.name(column.from)} TO ${ddl.name(column.to)}` : `TO ${ddl.table(after)}`;
    await session.executeScript(`ALTER TABLE ${ddl.table(before)} RENAME ${action}`);

    const newName = (name: string | undefined): string | undefined => keys.find(({ from }) => from === name)?.to;
    for (const { type, name, sql } of await readObjects(session, after.name)) {
      const to = type === 'index' ? newName(name) : undefined;
      if (to === undefined) continue;
      const pieces = piecesOf(sql, syntax);
      const rest = sql.slice(pieces.find(piece => wordOf(piece) === 'ON')!.start);
      const head = wordOf(pieces[1]) === 'UNIQUE' ? 'CREATE UNIQUE INDEX' : 'CREATE INDEX';
      await runAll(session, [ddl.dropIndex(name, after), `${head} ${ddl.name(to)} ${rest}`]);
    }
    let isRenamed = false;
    const definition = mapClauses(await readDefinition(session, after.name), clause => {
      isRenamed ||= newName(clause.name) !== undefined;
      return { ...clause, name: newName(clause.name) ?? clause.name };
    });
    if (isRenamed) await this.#rebuild(target, after.name, definition, []);
  }

  async replace(target: AlterTarget, table: TableSnapshot, fill: (name: string) => Promise<void>): Promise<void> {
    const { ddl } = this;
    const { session, before } = target;
    const gone = before.columns.filter(({ name }) => table.columns.every(column => column.name !== name));
    const needsGone = (sql: string): boolean => gone.some(({ name }) => namesColumn(sql, name, syntax));
    const views = await workingViews(ddl, session);
    for (const { type, name, sql } of await readObjects(session, before.name)) {
      if (type === 'trigger' && needsGone(sql))
        throw new MigrationError(`The trigger ${quoteName(name)} names a column that would be gone. Drop it first.`);
      const index = type === 'index' ? before.indexes.find(each => each.name === name) : undefined;
      if (!index) continue;
      const isDefault = followName('indexes', name, [before.name, ...index.columns], ['']) !== name;
      if (isDefault || needsGone(sql.slice(sql.indexOf('('))) || table.indexes.some(each => each.name === name))
        await session.executeScript(ddl.dropIndex(name, before));
    }
    await rebuild(ddl, target, {
      name: before.name,
      definition: parseDefinition(ddl.createTable(table), syntax),
      fill,
    });
    await runAll(
      session,
      table.indexes.map(index => ddl.createIndex(index, table)),
    );
    await checkViews(ddl, session, views);
  }

  async #rebuild(
    target: AlterTarget,
    name: string,
    definition: TableDefinition,
    altered: readonly ColumnChange[],
  ): Promise<void> {
    const { ddl } = this;
    const { session } = target;
    const fill = async (replacement: string): Promise<void> => {
      const sql = 'SELECT name, pk, type FROM pragma_table_xinfo(@table) WHERE hidden = 0';
      const columnsOf = (table: string): Promise<{ name: string; pk: number; type: string }[]> =>
        readCatalog(session, sql, { table });
      const [held, wanted] = [await columnsOf(name), await columnsOf(replacement)];
      const names = held.map(column => ddl.name(column.name));
      const values = held.map(column => this.#value(column.name, altered));
      // Other tables, such as a full-text index, may know a row by its hidden id.
      const [key, ...more] = wanted.filter(column => column.pk > 0);
      const hasHiddenId =
        !/\bWITHOUT\b/i.test(definition.options) && (more.length > 0 || !/^INTEGER$/i.test(key?.type ?? ''));
      const extra = hasHiddenId && !wanted.some(column => column.name === '_rowid_') ? ['_rowid_'] : [];
      // OR ABORT overrules a constraint that would skip or replace the rows that break it.
      await session.executeScript(
        `INSERT OR ABORT INTO ${ddl.name(replacement)} (${[...names, ...extra].join(', ')}) ` +
          `SELECT ${[...values, ...extra].join(', ')} FROM ${ddl.name(name)}`,
      );
    };
    await rebuild(ddl, target, { name, definition, fill });
  }

  #value(name: string, altered: readonly ColumnChange[]): string {
    const { from, column } = altered.find(({ live }) => live.name === name) ?? {};
    const isKept = !from || !column || from.array || [isTextType, isIntegerType].some(is => is(from) && is(column));
    if (isKept) return this.ddl.name(name);
    const types = this.ddl.text(JSON.stringify([storageOnly(from), storageOnly(column)]));
    return `tenon_convert(${this.ddl.name(name)}, ${types})`;
  }
}
