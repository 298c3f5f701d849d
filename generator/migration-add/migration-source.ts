// The TypeScript file of a migration. It is the user's from then on, so it has no mark of being generated.
import type { MigrationPlan } from '../../lib/migrations/plan/plan-migration.js';
import type { PlanStep, WarningCode } from '../../lib/migrations/plan/plan-step.js';
import { groupSteps, type StepGroup } from '../../lib/migrations/plan/snapshot-migration.js';
import { block, enclose, quote, sourceOf } from '../emit/source.js';
import { pascalCase } from '../naming.js';
import { editStatement, tableReference, tableStatements } from './builder-calls.js';

export interface MigrationSource {
  readonly version: number;
  readonly description: string;
  readonly up: MigrationPlan;
  readonly down: MigrationPlan;
}

/** The warnings that an edit of the file can answer. */
const NEEDS_DATA_STEP: readonly WarningCode[] = ['required-column', 'not-null', 'values-removed', 'no-conversion'];
const DATA_STEP_HINT = "// Data steps go here, such as: await this.execute('UPDATE …');";

function comment(text: string): string {
  return `// ${text.replace(/[\r\n\u2028\u2029]/g, ' ')}`;
}

function notesUp({ dataLoss, warnings }: PlanStep): string[] {
  const risks = warnings.filter(({ code }) => NEEDS_DATA_STEP.includes(code));
  return [...(dataLoss ? [`DATA LOSS: ${dataLoss}`] : []), ...risks.map(({ message }) => message)].map(comment);
}

function notesDown({ edit }: PlanStep): string[] {
  const isBlank = edit.kind === 'alterTable' && edit.edit.kind === 'addColumn' && edit.edit.backfill !== undefined;
  return isBlank ? [comment('The values that were dropped do not come back.')] : [];
}

function call({ edit, steps }: StepGroup, notes: (step: PlanStep) => string[]): string {
  const table = sourceOf(tableReference(edit.table));
  const withBuilder = (lines: readonly string[]): string =>
    `${block(`await this.${edit.kind}(${table}, t =>`, lines)});`;
  if (edit.kind === 'createTable') return withBuilder(tableStatements(edit.table));
  if (edit.kind === 'dropTable') return [...steps.flatMap(notes), `await this.dropTable(${table});`].join('\n');
  if (edit.kind === 'dropView') return `await this.dropView(${table});`;
  if (edit.kind === 'createView') return `${enclose('await this.createView(', [table, sourceOf(edit.sql)], ')', 5)};`;
  if (edit.kind === 'renameTable') {
    const { name, schema } = edit.to;
    return `await this.renameTable(${table}, ${sourceOf(schema === edit.table.schema ? name : { name, schema })});`;
  }
  return withBuilder(
    steps.flatMap(step =>
      step.edit.kind === 'alterTable' ? [...notes(step), editStatement(step.edit.edit, edit.table.name)] : [],
    ),
  );
}

function method(name: string, plan: MigrationPlan, notes: (step: PlanStep) => string[]): string {
  const calls = groupSteps(plan).map(group =>
    group.dbType ? block(`if (this.dbType === ${quote(group.dbType)})`, [call(group, notes)]) : call(group, notes),
  );
  return block(`override async ${name}(): Promise<void>`, calls.length > 0 ? calls : [DATA_STEP_HINT]);
}

export function migrationSource({ version, description, up, down }: MigrationSource): string {
  const words = pascalCase(description).replace(/\P{ID_Continue}/gu, '');
  const className =
    /^\p{ID_Start}/u.test(words) && !/^(Promise|DatabaseMigration|Object)$/.test(words) ? words : `Migration${words}`;
  const members = [
    `override readonly version = ${version};\noverride readonly description = ${sourceOf(description)};`,
    method('up', up, notesUp),
    method('down', down, notesDown),
  ];
  const body = block(`export default class ${className} extends DatabaseMigration`, members, '\n\n');
  return `import { DatabaseMigration } from 'tenon-orm';\n\n${body}\n`;
}
