import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { createDecoder } from '../../lib/model/column-types/decode.js';
import type { ColumnSnapshot } from '../../lib/schema/snapshot.js';
import { column } from '../../lib/sql/build.js';

/** A table's first row, read as the fields of an entity would be. */
export async function storedValues(
  { executor }: DatabaseConnection,
  table: string,
  columns: readonly ColumnSnapshot[],
) {
  const select = executor.dialect.renderer().compile({
    kind: 'select',
    columns: columns.map(type => ({ expression: column(type.name), type })),
    from: { kind: 'table', table: { name: table } },
  });
  const { rows } = await executor.run(select([]), { values: 'wireExact' });
  return columns.map((type, index) => createDecoder({ ...type, label: type.name })(rows[0]![index]));
}
