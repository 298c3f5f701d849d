// The pulled model as source files. They are the user's from now on, so they carry no mark of being generated.
import { join } from 'node:path';
import type { DriftRules } from '../../lib/schema/drift/rules.js';
import { Imports } from '../emit/import-list.js';
import { block, Code, enclose, fits, sourceOf } from '../emit/source.js';
import type { Files } from '../files.js';
import { GENERATE_HINT } from '../init/templates.js';
import { applyStyle, kebabCase } from '../naming.js';
import { unlessBlank } from '../plain-objects.js';
import type { ImportExtension } from '../read/declarations.js';
import { columnMember, declaresKeyOnFields, type FieldScope } from './column-fields.js';
import type { Constraints } from './constraint-decorators.js';
import { fieldNameOf, NamePool, type Naming, ROOT_CLASS, type TypeNames } from './identifiers.js';
import type { Decorator, Member, PulledTable } from './pulled-model.js';
import type { RelationMember } from './relation-fields.js';

const TENON = 'tenon-orm';

export interface Layout {
  readonly folder: string;
  readonly extension: ImportExtension;
}

export interface PrintContext extends Layout {
  readonly classes: ReadonlyMap<PulledTable, string>;
  readonly typeNames: TypeNames;
  readonly naming: Naming;
  readonly rules: DriftRules;
}

export class ModelPrinter {
  readonly files: Files = new Map();
  readonly #typesFile: string;
  /** The enums and codecs that entities share, by what they stand for. */
  readonly #shared = new Map<string, { readonly name: string; readonly source: string }>();
  readonly #codecNames = new NamePool();
  readonly #sharedImports: Imports;

  constructor(private readonly context: PrintContext) {
    this.#typesFile = join(context.folder, 'column-types.ts');
    this.#sharedImports = this.#importsOf(this.#typesFile);
  }

  addEntity(table: PulledTable, constraints: Constraints, relations: readonly RelationMember[]): void {
    const { classes, naming } = this.context;
    const { live, key, managed, remark } = table;
    const name = classes.get(table)!;
    const imports = this.#importsOf(this.#fileOf(table));
    for (const { target, through } of relations) {
      if (target !== table) imports.type(this.#fileOf(target), classes.get(target)!);
      if (through && through !== table) imports.value(this.#fileOf(through), classes.get(through)!);
    }
    const options = {
      tableName: applyStyle(name, naming.tables) === live.name ? undefined : live.name,
      schema: live.isDefault ? undefined : live.schema,
      ...(live.isView ? { view: true } : { managed: managed ? undefined : false }),
    };
    const primaryKey = { name: 'PrimaryKey', options: { columns: key.map(({ field }) => field) } };
    const head = [
      { name: 'Entity', options },
      ...(declaresKeyOnFields(table) ? [] : [primaryKey]),
      ...constraints.onClass,
    ];
    const scope = this.#scopeOf(imports);
    const groups = [table.columns.map(column => columnMember(column, table, constraints, scope)), relations]
      .filter(members => members.length > 0)
      .map(members => members.map(member => printMember(member, imports)).join('\n'));
    const lines = [
      ...(remark ? [`/** ${remark} */`] : []),
      ...head.map(decorator => printDecorator(decorator, imports, 0)),
      block(`export class ${name}`, groups, '\n\n'),
    ];
    this.#write(this.#fileOf(table), [imports.toString(), lines.join('\n')]);
  }

  addRoot(ignore: readonly string[]): void {
    const { folder, classes, naming } = this.context;
    const file = join(folder, 'db.ts');
    const imports = this.#importsOf(file);
    const names = [...classes].map(([table, name]) => imports.value(this.#fileOf(table), name)).sort();
    const base = imports.value(join(folder, 'generated', 'index.ts'), `${ROOT_CLASS}Base`);
    const styles = Object.entries(naming).filter(([, style]) => style !== 'snake_case');
    const options = {
      entities: names.map(name => new Code(name)),
      migrationVersion: 1,
      naming: styles.length > 0 ? Object.fromEntries(styles) : undefined,
      ignore: ignore.length > 0 ? ignore : undefined,
    };
    const root = `${printDecorator({ name: 'Db', options }, imports, 0)}\nexport class ${ROOT_CLASS} extends ${base} {}`;
    const head = imports.toString().replace(/^.*\/generated\/index\b.*$/m, line => `${line} ${GENERATE_HINT}`);
    this.#write(file, [head, enclose('export {', names, '};', 0), root]);
    const shared = [...this.#shared.values()].map(({ source }) => source);
    if (shared.length > 0) this.#write(this.#typesFile, [this.#sharedImports.toString(), ...shared]);
  }

  #scopeOf(imports: Imports): FieldScope {
    const { naming, rules, typeNames } = this.context;
    const share = (id: unknown[], claim: () => string, source: (name: string) => string): string => {
      const known = this.#shared.get(JSON.stringify(id))?.name;
      const name = known ?? claim();
      if (!known) this.#shared.set(JSON.stringify(id), { name, source: source(name) });
      return name;
    };
    return {
      naming: naming.columns,
      rules,
      tenonType: name => imports.type(TENON, name),
      enumType: (given, values) => {
        const source = (name: string): string =>
          `export type ${name} = ${values.map(value => sourceOf(value)).join(' | ')};`;
        return imports.type(
          this.#typesFile,
          share([given, values], () => typeNames.ofEnum(given), source),
        );
      },
      codec: nativeType => {
        const claim = (): string =>
          this.#codecNames.claim([`${fieldNameOf(nativeType.replace(/\(.*\)/s, '').replace('[]', ' list'))}Text`]);
        const source = (name: string): string =>
          block(`export const ${name}: ${this.#sharedImports.type(TENON, 'Codec')}<string, string> =`, [
            `sqlType: ${sourceOf(nativeType)},`,
            'encode: text => text,',
            'decode: text => text,',
          ]) + ';';
        return imports.value(this.#typesFile, share([nativeType], claim, source));
      },
    };
  }

  #fileOf(table: PulledTable): string {
    return join(this.context.folder, 'entities', `${kebabCase(this.context.classes.get(table)!)}.ts`);
  }

  #importsOf(file: string): Imports {
    return new Imports(file, this.context.extension, []);
  }

  #write(file: string, parts: readonly string[]): void {
    this.files.set(file, `${parts.filter(part => part !== '').join('\n\n')}\n`);
  }
}

function printDecorator({ name, options = {} }: Decorator, imports: Imports, depth: number): string {
  return `@${imports.value(TENON, name)}(${unlessBlank(options) ? sourceOf(options, depth, name.length + 3) : ''})`;
}

function printMember({ decorators, declaration }: Member, imports: Imports): string {
  const parts = [...decorators.map(decorator => printDecorator(decorator, imports, 1)), `${declaration};`];
  return parts.join(fits(parts.join(' '), 2) ? ' ' : '\n');
}
