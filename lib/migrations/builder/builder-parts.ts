// What migrations and a `SchemaManager` need once they run. It loads then, and not with the package.
export { toTable } from '../steps/edit-batches.js';
export { createTables, SchemaEditor } from '../steps/schema-editor.js';
export { runRebuild } from '../steps/rebuild-table.js';
export { AlterTableBuilder, TableBuilder } from './table-builder.js';
