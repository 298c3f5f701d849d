// What migrations and a `SchemaManager` need once they run. It loads then, and not with the package.
export { toTable } from './batches.js';
export { createTables, SchemaEditor } from './editor.js';
export { replaceTable } from './replace-table.js';
export { AlterTableBuilder, TableBuilder } from './table-builder.js';
