import { dirname, join, resolve } from 'node:path';
import { DatabaseType } from '../../lib/config/database-type.js';
import type { Diagnostics } from '../diagnostic.js';
import { camelCase, snakeCase } from '../naming.js';
import type { ObjectDeclaration, RootDeclaration } from '../read/declarations.js';
import { addDefaults } from './fields/column-defaults.js';
import { checkEntity, checkGeneratedKeys } from './fields/entity-table.js';
import { settleKeyTypes } from './fields/key-types.js';
import { checkRequestRules } from './fields/request-rules.js';
import type { CheckContext, CheckedRoot } from './model/checked-model.js';
import { checkDecorators, find, listOf, placeOf, type Use } from './model/decorator-options.js';
import { frozenAsText } from './model/snapshot-files.js';
import { addRemainingSides, addToOneOwners, checkEagerCycles } from './relations/add-relations.js';
import { checkMethodNames } from './relations/relation-methods.js';
import { findSides } from './relations/sides.js';
import { addDeclaredForeignKeys, addIndexesAndChecks, indexByTable } from './tables/declared-constraints.js';
import { withFormerNames } from './tables/former-names.js';
import { checkViews, snapshotTables } from './tables/table-snapshots.js';

/** Builds a root's model, and reports every mistake on the way. With any error the model is not fit to emit. */
export function checkRoot(declaration: RootDeclaration, diagnostics: Diagnostics): CheckedRoot {
  const decorated = { decorators: [declaration.decorator] };
  checkDecorators(decorated, 'class', diagnostics);
  const use = find(decorated, 'Db')!;
  const { naming, output = 'generated', migrationVersion = 1 } = use.options;
  const context: CheckContext = { diagnostics, naming: { tables: 'snake_case', columns: 'snake_case', ...naming } };

  const entities = distinctEntities(declaration, diagnostics).map(entity => checkEntity(entity, context));
  const sides = findSides(entities, diagnostics);
  addToOneOwners(sides, context);
  const byTable = indexByTable(entities);
  for (const entity of entities) addDeclaredForeignKeys(entity, byTable, diagnostics);
  const tables = [...entities, ...addRemainingSides(sides, context)];
  for (const entity of entities) addIndexesAndChecks(entity, diagnostics);
  const folder = dirname(declaration.at.file);
  const name = use.options.name ?? (snakeCase(declaration.name).replace(/_db$/, '') || 'db');
  const place = { name, version: migrationVersion, schemaFolder: join(folder, 'schema') };
  settleKeyTypes(tables, frozenAsText(place, tables), diagnostics);
  for (const entity of entities) {
    checkGeneratedKeys(entity, diagnostics);
    addDefaults(entity, diagnostics);
    checkMethodNames(entity, diagnostics);
    checkRequestRules(entity, diagnostics);
  }
  checkEagerCycles(entities, diagnostics);
  checkViews(tables, diagnostics);

  return {
    declaration,
    ...place,
    outputFolder: resolve(folder, output),
    ignore: use.options.ignore ?? [],
    sql: sqlEngines(use),
    entities,
    tables: withFormerNames(snapshotTables(tables, diagnostics), tables, entities, context),
  };
}

function sqlEngines({ options: { generateSql, sqlDialect, config } }: Use<'Db'>): CheckedRoot['sql'] {
  const named = sqlDialect ?? config;
  const engines = named === undefined ? Object.values(DatabaseType) : (listOf(named) as DatabaseType[]);
  return { engines: generateSql ? [...new Set(engines)] : [], required: named !== undefined };
}

/** Repositories, types and files are named after the class, so two entities cannot share a name. */
function distinctEntities({ entities, decorator }: RootDeclaration, diagnostics: Diagnostics): ObjectDeclaration[] {
  const byName = new Map<string, ObjectDeclaration>();
  return entities.filter((entity, index) => {
    const key = camelCase(entity.name).toLowerCase();
    const earlier = byName.get(key);
    const at = placeOf(decorator, `entities.${index}`);
    if (earlier?.id === entity.id) diagnostics.error(at, `${entity.name} is listed twice. Remove one.`);
    else if (earlier) {
      diagnostics.error(
        at,
        `Two entities would generate ${camelCase(entity.name)}Repository. Rename one of the classes.`,
      );
    } else if (!/^\p{L}/u.test(key)) {
      diagnostics.error(
        entity.at,
        `No repository can be named after ${entity.name}. Start the class's name with a letter.`,
      );
    }
    byName.set(key, earlier ?? entity);
    return earlier?.id !== entity.id;
  });
}

/** Roots in one folder share `schema/` and `generated/`, so the names of their files must differ. */
export function checkRootsApart(roots: readonly CheckedRoot[], diagnostics: Diagnostics): void {
  for (const [index, { name, schemaFolder, outputFolder, declaration }] of roots.entries()) {
    const earlier = roots.slice(0, index);
    const namesake = earlier.find(
      root => root.schemaFolder === schemaFolder && root.name.toLowerCase() === name.toLowerCase(),
    );
    const twin = earlier.find(
      root => root.outputFolder === outputFolder && snakeCase(root.declaration.name) === snakeCase(declaration.name),
    );
    if (namesake) {
      diagnostics.error(
        placeOf(declaration.decorator, 'name'),
        `${declaration.name} and ${namesake.declaration.name} are both named "${name}", so their snapshots would collide. Change "name" in one.`,
      );
    } else if (twin) {
      diagnostics.error(
        declaration.at,
        `Two roots would generate ${declaration.name}Base in one folder. Rename one, or set its "output".`,
      );
    }
  }
}
