// `tenon db pull`: from a connection to source files.
import type { DatabaseConnection } from '../../lib/connection/database-connection.js';
import { groupBy } from '../../lib/model/helpers/lists-and-maps.js';
import { tableKey } from '../../lib/schema/table-snapshots.js';
import type { Files } from '../files.js';
import { ConstraintNames, constraintsOf, skipJunctionIndexes } from './constraint-decorators.js';
import { bestStyle, type Naming, TypeNames } from './identifiers.js';
import { mapTables } from './mapped-tables.js';
import { notesOn } from './notes.js';
import { type Layout, ModelPrinter } from './print.js';
import { Findings, type PulledTable } from './pulled-model.js';
import { Relations } from './relation-fields.js';
import { findJunctions, resolveForeignKeys } from './resolve-keys.js';
import { surveyDatabase } from './survey.js';

export interface PullOptions extends Layout {
  /** Schemas to read beside the default one. */
  readonly schemas: readonly string[];
}

export interface PulledModel {
  readonly files: Files;
  readonly entityCount: number;
  /** What has no place in the classes, each with its reason. */
  readonly unmapped: readonly string[];
  /** What is mapped in a way that the user should check. */
  readonly notes: readonly string[];
}

export async function pullModel(connection: DatabaseConnection, options: PullOptions): Promise<PulledModel> {
  const findings = new Findings();
  const survey = await surveyDatabase(connection, options.schemas, findings);
  const { rules } = survey;
  const tables = mapTables(survey, findings);
  resolveForeignKeys(tables, rules, findings);
  const junctions = findJunctions(tables);
  const classless = new Set(junctions.filter(junction => junction.isPure).map(junction => junction.table));
  const typeNames = new TypeNames();
  const classes = nameClasses(
    tables.filter(table => !classless.has(table)),
    typeNames,
  );

  const naming = namingOf(classes);
  const constraintNames = new ConstraintNames(tables);
  const relations = new Relations(classes, junctions, naming);
  const printer = new ModelPrinter({ ...options, classes, typeNames, naming, rules });
  for (const table of tables) {
    if (classless.has(table)) skipJunctionIndexes(table, findings);
    else printer.addEntity(table, constraintsOf(table, constraintNames, findings), relations.of(table));
  }
  printer.addRoot([...findings.ignore]);

  const programs = survey.programs.map(
    ({ kind, name }) => `The ${kind} ${JSON.stringify(name)}: a model holds no code of the database's.`,
  );
  const notes = [...findings.notes, ...notesOn(tables, survey)];
  return { files: printer.files, entityCount: classes.size, unmapped: [...findings.unmapped, ...programs], notes };
}

/** Where two tables want one name, the default schema's gets it, and of those the one that more keys point at. */
function nameClasses(tables: readonly PulledTable[], typeNames: TypeNames): Map<PulledTable, string> {
  const incoming = groupBy(
    tables.flatMap(table => table.foreignKeys),
    foreignKey => tableKey(foreignKey.to.live),
  );
  const weight = ({ live }: PulledTable): number => (live.isDefault ? (incoming.get(tableKey(live))?.length ?? 0) : -1);
  const names = new Map(
    tables.toSorted((a, b) => weight(b) - weight(a)).map(table => [table, typeNames.ofTable(table.live)]),
  );
  return new Map(tables.map(table => [table, names.get(table)!]));
}

function namingOf(classes: ReadonlyMap<PulledTable, string>): Naming {
  const styles = ['snake_case', 'PascalCase', 'preserve'] as const;
  const tables = [...classes].map(([{ live }, name]) => [name, live.name] as const);
  const columns = [...classes.keys()].flatMap(table =>
    table.columns.map(({ field, live }) => [field, live.name] as const),
  );
  return { tables: bestStyle([...styles, 'plural_snake_case'], tables), columns: bestStyle(styles, columns) };
}
