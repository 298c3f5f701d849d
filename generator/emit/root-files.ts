import { join } from 'node:path';
import type { SchemaSnapshot } from '../../lib/schema/snapshot.js';
import type { CheckedEntity, CheckedRoot } from '../check/model/checked-model.js';
import type { Files } from '../files.js';
import type { MigrationFolder } from '../migration-files/read.js';
import { kebabCase } from '../naming.js';
import { emitEntity } from './entity-file.js';
import { entityFile, EntityScope, schemaFile, variableFor } from './entity-scope.js';
import { Imports, RUNTIME, specifierOf } from './import-list.js';
import { emitMigrations, migrationsFile } from './migrations-file.js';
import { block, Code, constant, literal, quote, sourceFile } from './source.js';
import { rootOptions, sourceList } from './stale-checks.js';

/** A root with its schema as it is now, and with the frozen snapshots, oldest first. */
export interface VersionedRoot extends CheckedRoot {
  readonly current: SchemaSnapshot;
  readonly snapshots: readonly SchemaSnapshot[];
  readonly migrations: MigrationFolder;
}

/** The code of the roots that share one output folder. If there are several, each gets a subfolder. */
export function emitCode(outputFolder: string, roots: readonly VersionedRoot[]): Files {
  const files: Files = new Map();
  const combined: string[] = [];
  const entityNames = roots.flatMap(root => root.entities.map(entity => variableFor(entity, 'Entity')));
  // What two roots both generate is imported from the root's own folder.
  const isUnshared = (entity: CheckedEntity): boolean =>
    entityNames.filter(name => name === variableFor(entity, 'Entity')).length === 1;
  for (const root of roots) {
    const folder = roots.length === 1 ? outputFolder : join(outputFolder, kebabCase(root.declaration.name));
    const exportsFrom = (index: string, entities: readonly CheckedEntity[]): string[] =>
      [join(folder, 'base.ts'), ...entities.map(entity => entityFile(folder, entity))].map(file =>
        reExport('*', index, file, root),
      );
    for (const entity of root.entities)
      files.set(entityFile(folder, entity), emitEntity(new EntityScope(entity, root, folder)));
    files.set(schemaFile(folder), emitSchema(root, folder));
    if (root.migrations.files.length > 0)
      files.set(migrationsFile(folder), emitMigrations(root.migrations, root, folder));
    files.set(join(folder, 'base.ts'), emitBase(root, folder));
    const hash = reExport('{ schemaHash }', folder, schemaFile(folder), root);
    files.set(join(folder, 'index.ts'), sourceFile([[...exportsFrom(folder, root.entities), hash].join('\n')]));
    if (roots.length > 1) combined.push(...exportsFrom(outputFolder, root.entities.filter(isUnshared)));
  }
  if (roots.length > 1) files.set(join(outputFolder, 'index.ts'), sourceFile([combined.join('\n')]));
  return files;
}

function reExport(names: string, folder: string, file: string, { declaration }: CheckedRoot): string {
  return `export ${names} from ${quote(specifierOf(join(folder, 'index.ts'), file, declaration.importExtension))};`;
}

function emitSchema(root: VersionedRoot, folder: string): string {
  const { entities, tables, current, snapshots } = root;
  const imports = new Imports(schemaFile(folder), root.declaration.importExtension, []);
  const snapshotType = imports.type(RUNTIME, 'SchemaSnapshot');
  const named = entities.map((entity, index) =>
    constant(`export const ${variableFor(entity, 'Table')}: ${imports.type(RUNTIME, 'TableSnapshot')}`, tables[index]),
  );
  const all = tables.map((table, index) => (entities[index] ? new Code(variableFor(entities[index], 'Table')) : table));
  const isCurrent = ({ version, hash }: SchemaSnapshot): boolean =>
    version === current.version && hash === current.hash;
  return sourceFile([
    imports.toString(),
    constant('export const schemaHash', current.hash),
    ...named,
    constant(`export const current: ${snapshotType}`, { ...current, hash: new Code('schemaHash'), tables: all }),
    constant(
      `export const snapshots: readonly ${snapshotType}[]`,
      snapshots.map(snapshot => (isCurrent(snapshot) ? new Code('current') : snapshot)),
    ),
  ]);
}

function emitBase(root: VersionedRoot, folder: string): string {
  const { declaration, name, ignore, entities, migrations } = root;
  const [base, repositories] = [`${declaration.name}Base`, `${declaration.name}Repositories`];
  const imports = new Imports(join(folder, 'base.ts'), declaration.importExtension, [
    base,
    repositories,
    'definition',
    'thisRoot',
    'TenonEntities',
  ]);
  const members = entities.map(
    entity =>
      `readonly ${variableFor(entity, 'Repository')}: ${imports.type(entityFile(folder, entity), `${entity.name}Repository`)};`,
  );
  const fromSchema = (part: string): string => imports.value(schemaFile(folder), part);
  const ignored = ignore.length > 0 ? `, ignore: ${literal(ignore)}` : '';
  const definition = constant(`const definition: ${imports.type(RUNTIME, 'RootDefinition')}`, {
    schema: new Code(`{ name: ${quote(name)}, ${fromSchema('current')}, ${fromSchema('snapshots')}${ignored} }`),
    entities: entities.map(
      entity => new Code(imports.value(entityFile(folder, entity), variableFor(entity, 'Entity'))),
    ),
    migrations: migrations.files.length > 0 ? new Code(imports.value(migrationsFile(folder), 'migrations')) : undefined,
    options: rootOptions(root),
    sources: sourceList(root, folder, migrations.path),
  });
  const parameters = `config?: ${imports.type(RUNTIME, 'DbConfig')}, options?: ${imports.type(RUNTIME, 'DatabaseOptions')}`;
  const head = `export abstract class ${base} extends ${imports.value(RUNTIME, 'Database')}<${repositories}>`;
  const constructor = block(`constructor(${parameters})`, ['super(definition, config, options);']);
  const declared = members.map(member => `declare ${member}`).join('\n');
  // This interface lets `defineView` and `ActiveRecord` find an entity's types from its class.
  const known = block('interface TenonEntities', [
    `[thisRoot]: ${imports.type(RUNTIME, 'AllTypes')}<${repositories}>;`,
  ]);
  return sourceFile([
    imports.toString(),
    definition,
    `declare const thisRoot: unique symbol;\n${block('declare global', [known])}`,
    block(`export interface ${repositories}`, members),
    block(
      head,
      [declared, constructor].filter(part => part !== ''),
      '\n\n',
    ),
  ]);
}
