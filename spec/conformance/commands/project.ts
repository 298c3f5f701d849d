// A small project for the commands to work on, always with a database of the spec's own.
import { runProgram } from '../../../generator/cli/program.js';
import type { DatabaseConnection } from '../../../lib/connection/database-connection.js';
import { SchemaManager } from '../../../lib/migrations/table-schemas/schema-manager.js';
import { Sandbox } from '../../generator/sandbox.js';
import { type Engine, openConnection } from '../../support/engines.js';

export function shop(version: number, fields = '', classes = '') {
  const others = [...classes.matchAll(/class (\w+)/g)].map(([, name]) => name);
  return `import { Column, Db, Entity, Id, Index, RenamedFrom, Unique, type Int } from 'tenon-orm';
    import { AppDbBase } from './generated/index.js';
    @Entity({ tableName: 'users' }) export class User { @Id() id!: number; ${fields || 'name!: string;'} }
    ${classes}
    @Db({ entities: [User, ${others.join(', ')}], migrationVersion: ${version} })
    export class AppDb extends AppDbBase {}`;
}

export function codeMigration(version: number, up: string, down = '') {
  return `import { DatabaseMigration } from 'tenon-orm';
    export default class extends DatabaseMigration {
      readonly version = ${version};
      readonly description = 'Code ${version}';
      async up() { ${up} }
      async down() { ${down} }
    }`;
}

export class Project extends Sandbox {
  url = '';
  connection!: DatabaseConnection;
  /** What a person would type. With none there is no terminal. */
  answer: string | undefined;
  readonly questions: string[] = [];

  /** Writes files, and generates. */
  change(files: Record<string, string | Buffer>, mode: 'write' | 'amend' = 'write') {
    this.write(files);
    const { ok, diagnostics } = this.generate(mode);
    if (!ok) throw new Error(diagnostics.join('\n'));
  }

  async useNewDatabase(engine: Engine) {
    await this.connection?.close();
    const database = await engine.createDatabase();
    this.url = database.url;
    this.connection = await openConnection(database.config());
  }

  async tenon(command: string) {
    const [out, error]: [string[], string[]] = [[], []];
    const { answer } = this;
    const code = await runProgram([...command.split(' '), '--url', this.url], {
      directory: this.folder,
      out: line => out.push(line),
      error: line => error.push(line),
      ask: answer === undefined ? undefined : async question => (this.questions.push(question), answer),
    });
    return { code, out: out.join('\n'), error: error.join('\n') };
  }

  /** The output of a command that must end with this code. */
  async exits(code: number, command: string) {
    const result = await this.tenon(command);
    const output = `${result.out}\n${result.error}`;
    if (result.code !== code) throw new Error(`"tenon ${command}" exited with ${result.code}, not ${code}:\n${output}`);
    return output;
  }

  async tables() {
    return (await new SchemaManager(this.connection).getTableNames()).sort();
  }

  async rows(sql: string) {
    return (await this.connection.rawQuery(sql)).flat();
  }

  async dispose() {
    await this.connection?.close();
    this.remove();
  }
}
