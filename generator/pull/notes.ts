// Notes for the user on what is mapped, but may not behave as expected.
import type { StoredAs } from '../../lib/model/column-types/column-type.js';
import { isGarbled } from './candidate-types.js';
import { countsUp } from './default-values.js';
import { labelOf, type PulledColumn, type PulledTable, type PulledType } from './pulled-model.js';
import type { Survey } from './survey.js';

const ZONELESS = /^datetime\b|^timestamp.* without time zone/i;
const PADDED = /^character\((?!1\))/;
const COLUMNS_NAMED = 3;
const FORMS: Readonly<Record<StoredAs, string>> = {
  unixSeconds: 'seconds since 1970',
  unixMilliseconds: 'milliseconds since 1970',
  sqlText: 'times written as 2024-02-29 13:45:00',
  isoText: 'times written as 2024-02-29T13:45:00.000Z',
};

function typeName({ type, js, nativeType, values, array, length }: PulledType): string {
  if (nativeType !== undefined) return "the database's own text";
  if (values) return 'a union';
  return `${array ? 'a list of' : 'the type'} ${js === 'Date' ? 'timestamp' : type}${length ? `(${length})` : ''}`;
}

export function notesOn(tables: readonly PulledTable[], survey: Survey): string[] {
  const { hasHistory, hasLooseTypes, programs, rules } = survey;
  const counted = tables.flatMap(table =>
    table.columns
      .filter(column => column.live.autoIncrement && !countsUp(column, table))
      .map(
        ({ live }) =>
          `Column ${JSON.stringify(live.name)} of ${labelOf(table.live)} counts up, which a model can say only of a whole ` +
          'primary key. Inserts leave it to the database, but a table that Tenon creates will not count.',
      ),
  );
  const garbled = tables.flatMap(({ live, columns }) =>
    columns
      .filter(({ live: { defaultText = '', values = [] } }) =>
        [defaultText, ...values].some(text => isGarbled(text, rules)),
      )
      .map(
        column =>
          `Column ${JSON.stringify(column.live.name)} of ${labelOf(live)} has "?" in its default or values, which is also how this database shows an emoji.`,
      ),
  );
  const zoneless =
    'The type has no time zone, and Tenon reads and writes it as UTC. If it holds local times, convert them first.';
  const asText =
    "Tenon compares times in any form by value, and writes them as 2024-02-29T13:45:00.000Z. Other programs' SQL should use julianday().";
  const stored = (Object.keys(FORMS) as StoredAs[]).flatMap(form =>
    noteOnColumns(
      tables,
      ({ type }) => type.storedAs === form,
      `Taken for ${FORMS[form]}, so the field is a Date with storedAs: '${form}'.`,
    ),
  );
  const retyped = tables.flatMap(({ live: table, columns }) =>
    columns
      .filter(
        ({ live, type, natural }) =>
          !/^(ANY)?$/i.test(live.nativeType) && type.js !== 'Date' && typeName(type) !== typeName(natural),
      )
      .map(
        ({ live, type, natural }) =>
          `Column ${JSON.stringify(live.name)} of ${labelOf(table)} holds a value that ${typeName(natural)} cannot give back as it is, so its field is ${typeName(type)}.`,
      ),
  );
  const inherited = tables
    .filter(({ live }) => live.isInherited)
    .map(
      ({ live }) =>
        `${labelOf(live)} also gives the rows of the tables that inherit from it, and its key is not enforced among them. ` +
        'Check that no two share a key, since a write by that key would change both.',
    );
  const padded = 'The database pads values with spaces. They are read with them, and === and < in a query ignore them.';
  const triggered = 'A trigger may change its rows, so Tenon reads each one back after writing it.';
  const hidden = 'This user may not see checks and foreign key actions, so the classes lack them. Pull as one who may.';
  const history =
    'Tenon has set this database up before. If a root named "app" did, give this one another "name" in @Db, ' +
    "or it will be held to the other's history.";
  return [
    ...retyped,
    ...stored,
    ...inherited,
    ...counted,
    ...garbled,
    ...noteOnColumns(
      tables,
      ({ live, type }) => type.storedAs === 'sqlText' || (type.type === 'timestamp' && ZONELESS.test(live.nativeType)),
      zoneless,
    ),
    ...noteOnColumns(tables, ({ type, live }) => hasLooseTypes && type.type === 'timestamp' && !live.indexedAs, asText),
    ...noteOnColumns(tables, ({ live }) => PADDED.test(live.nativeType), padded),
    ...(programs.some(({ kind }) => kind === 'trigger') ? [triggered] : []),
    ...(tables.some(({ live }) => !live.checks) ? [hidden] : []),
    ...(hasHistory ? [history] : []),
  ];
}

/** One note for all the columns of a kind, of which a database may have hundreds. */
function noteOnColumns(
  tables: readonly PulledTable[],
  isMeant: (column: PulledColumn) => boolean,
  note: string,
): string[] {
  const labels = tables
    .filter(({ live }) => !live.isView)
    .flatMap(table =>
      table.columns.filter(isMeant).map(({ live }) => `${labelOf(table.live)}.${JSON.stringify(live.name)}`),
    );
  const more = labels.length > COLUMNS_NAMED ? ` and ${labels.length - COLUMNS_NAMED} more` : '';
  return labels.length === 0 ? [] : [`${labels.slice(0, COLUMNS_NAMED).join(', ')}${more}: ${note}`];
}
