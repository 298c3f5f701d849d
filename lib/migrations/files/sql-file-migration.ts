import type { Dialect } from '../../dialect/dialect.js';
import { MigrationError } from '../../errors/index.js';
import { ConfiguredMigration } from '../definitions/configured-migration.js';
import type { MigrationStep, StepTarget } from '../definitions/migration.js';
import { stepsOfScript } from '../scripts/split-statements.js';
import type { NumberedFile } from './file-names.js';
import { parseSqlScript } from './sql-script.js';

export interface SqlFile extends Pick<NumberedFile, 'name' | 'engine' | 'isDown'> {
  readonly text: string;
}

/** The `.sql` files of one number. */
export interface SqlFiles {
  readonly version: number;
  readonly description: string;
  readonly sql: readonly SqlFile[];
}

/** A migration or seed made of `.sql` files. An engine's own form comes before the one for all. */
export class SqlFileMigration extends ConfiguredMigration {
  readonly #files: readonly SqlFile[];

  constructor(files: SqlFiles) {
    super(files);
    this.#files = files.sql;
  }

  override toSteps(target: StepTarget): MigrationStep[] {
    const { file, sql } = this.#part(target);
    return stepsOfScript(sql, target.dialect.syntax, problem => {
      throw new MigrationError(`${file.name} ${problem}.`);
    });
  }

  override runsInTransaction(target: StepTarget): boolean {
    return this.#part(target).transactional;
  }

  #part({ direction, dialect }: StepTarget): { file: SqlFile; sql: string; transactional: boolean } {
    for (const engine of [dialect.type, undefined]) {
      const forms = this.#files.filter(file => file.engine === engine);
      for (const file of forms.toSorted((a, b) => Number(!a.isDown) - Number(!b.isDown))) {
        const { up, down, transactional } = parse(file, dialect);
        const parts = file.isDown ? { up: undefined, down: file.text } : { up, down };
        const sql = parts[direction];
        if (sql !== undefined) return { file, sql, transactional };
      }
    }
    const stem = this.#files[0]!.name.split('.')[0]!;
    if (direction === 'down')
      this.refuse(`cannot be rolled back: it has no "-- tenon:down" part, and no ${stem}.down.sql`);
    throw new MigrationError(
      `${stem} has no form for ${dialect.name}. Add ${stem}.${dialect.type}.sql, which may be empty, or ${stem}.sql for all engines.`,
    );
  }
}

function parse({ name, text }: SqlFile, { syntax }: Dialect): ReturnType<typeof parseSqlScript> {
  return parseSqlScript(text, syntax, (problem, line) => {
    throw new MigrationError(`Line ${line} of ${name}: ${problem}`);
  });
}
