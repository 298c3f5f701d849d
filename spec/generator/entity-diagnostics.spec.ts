import { expectDiagnostics } from './expect-diagnostics.js';
import { IMPORT_ALL, model } from './sandbox.js';

const user = (members: string, decorators = '') =>
  `@Entity() ${decorators} export class User { @Id() id!: number; ${members} }`;
const keyless = (members: string, decorators = '') => `@Entity() ${decorators} export class User { ${members} }`;
const root = (options: string) => `@Db({ ${options} }) export class AppDb extends AppDbBase {}`;

describe('diagnostics of entities and columns', () => {
  expectDiagnostics({
    'reports every mistake in one run': [
      user('»a!: Map<string, number>; @Column({ length: »0 }) b!: string;', "@Index({ columns: ['id'], nam: »'x' })"),
      '@Index has no option "nam". Did you mean "name"?',
      'User.a has the type Map<string, number>',
      'must be a whole number from 1',
    ],
    'no primary key': ['@Entity() export class »User { id!: number }', 'User has no primary key. Add @Id() to User.id'],
    'an unknown column in a key': [
      keyless('orderId!: number;', "@PrimaryKey({ columns: [»'ordrId'] })"),
      'User has no field or column "ordrId". Did you mean "orderId"?',
    ],
    'an unknown column in an index': [
      user('email!: string;', "@Index({ columns: ['id', »'emial'] })"),
      'Did you mean "email"?',
    ],
    'a column listed twice': [user('', "@Unique({ columns: »['id', 'id'] })"), 'User.id is listed twice'],
    'a class index with no columns': [user('', '»@Index()'), '@Index on a class needs the option "columns"'],
    'the same index twice': [user('@Index() »@Index() a!: Int;'), 'User has this constraint twice'],
    'a key declared in two ways': [
      keyless('@Id() »a!: number; b!: number;', "@PrimaryKey({ columns: ['b'] })"),
      'User.a has @Id() but is not in @PrimaryKey',
    ],
    'a nullable key': [keyless('@Id() @Column({ nullable: true }) »id?: number;'), 'cannot be nullable'],
    'a JSON key': [keyless('@Id() »id!: Json;'), 'cannot be a primary key'],
    'an embedded key': [
      keyless('@Embedded() a!: { b: Int };', "»@PrimaryKey({ columns: ['a.b'] })"),
      'User.a.b is embedded',
    ],
    'a string that counts up': [keyless("@Id({ generated: »'increment' }) id!: string;"), 'User.id cannot count up'],
    'a counter outside the key': [user('@Column({ autoIncrement: »true }) n!: Int;'), 'User.n cannot count up'],
    'a number with a generated UUID': [
      keyless("@Id({ generated: »'uuid' }) id!: number;"),
      'cannot hold a generated UUID',
    ],
    'a generated key with a default': [
      keyless("@Id({ generated: »'increment' }) @Column({ default: 1 }) id!: number;"),
      'cannot have a default',
    ],
    'a generated key with an initializer': [keyless('@Id() id = »7;'), 'would give every row the same key'],
    'clashing tables': [
      `${user('')} @Entity({ tableName: 'USER' }) export class »Other { @Id() id!: number }`,
      'The table name "USER" of Other is already used by User',
    ],
    'clashing columns': [
      user('firstName!: string; »first_name!: string;'),
      'The column name "first_name" of User.first_name is already used by User.firstName',
    ],
    'clashing constraints': [
      user("@Unique({ name: 'x' }) a!: Int; »@Index({ name: 'x' }) b!: Int;"),
      'The constraint name "x" of User is already used',
    ],
    'a name that PostgreSQL would cut': [
      user(`@Column({ name: '${'ä'.repeat(32)}' }) »a!: Int;`),
      'longer than 63 bytes',
    ],
    'a name that MySQL refuses': [user("@Column({ name: 'a ' }) »a!: Int;"), 'ends in a space'],
    'field names that cannot be mapped': [
      user("»'a.b'!: Int; »__proto__!: Int;"),
      'cannot be named "a.b"',
      'cannot be named "__proto__"',
    ],
    'unmappable types': [
      user('»a!: string | number; »b!: unknown; »c!: Int[][]; »d!: Uint8Array[]; »e!: { x: Int };'),
      'string | number, which no column holds',
      'User.b',
      'User.c',
      'User.d',
      'Use Json<…>, @Embedded(), a codec or @Ignore().',
    ],
    'a class that is no entity': [
      `class Money {} ${user('»a!: Money;')}`,
      'For a relation, mark Money with @Entity().',
    ],
    'any, and a type that does not resolve': [
      user('»a: any; »b!: Missing;'),
      'User.a has the type any',
      'the type Missing, which does not resolve',
    ],
    'a column type that does not fit': [
      user("@Column({ type: »'boolean' }) a!: number;"),
      'which a column of type boolean cannot hold. Use smallint, integer',
    ],
    'a misspelt column type': [user("@Column({ type: »'varchr' }) a!: string;"), 'Did you mean "varchar"?'],
    'sizes that do not fit': [
      user(
        '@Column({ length: »5 }) a!: Int; @Column({ scale: »2 }) b!: Decimal; @Column({ precision: 2, scale: »3 }) c!: Decimal; @Column({ precision: »7 }) d!: Date;',
      ),
      '"length" of User.a does not apply',
      'needs a "precision" too',
      'must be at most 2',
      'must be from 0 to 6',
    ],
    'a nullable column behind a type that is not': [
      user('@Column({ nullable: »true }) a!: string;'),
      'warning: User.a can be read as null',
    ],
    'defaults that the column refuses': [
      user(
        "a: Int = »1.5; @Column({ length: 2 }) b = »'abc'; @Column({ default: »'x' }) c!: 'y' | 'z'; @Column({ default: »null }) d!: Int;",
      ),
      'The default of User.a must be a whole number',
      'holds at most 2 characters',
      'must be one of "y", "z"',
      'its default cannot be null',
    ],
    'two defaults': [user("@Column({ default: 1, defaultSql: »'2' }) a!: Int;"), 'has both "default" and "defaultSql"'],
    'misused timestamps': [
      user('»@CreatedAt() a!: string; @UpdatedAt() »@CreatedAt() b!: Date; @UpdatedAt() »c!: Date;'),
      '@CreatedAt needs a Date field',
      'cannot be both',
      'has the same role as User.b',
    ],
    'a misused version or soft delete': [
      user('»@Version() a!: string; »@DeletedAt() b!: Date;'),
      '@Version needs a required whole number',
      '@DeletedAt needs a Date that can be null',
    ],
    'options that are not constants': [
      `let name = 'a'; ${user('@Column({ name: »name }) a!: Int; @Column({ length: »Math.max(1, 2) }) b!: string; @Column({ name: `x${»process.pid}` }) c!: Int;')}`,
      '"name" of @Column is not a constant: name.',
      '"length" of @Column is not a constant: Math.max(1, 2).',
      'is not a constant: process.pid.',
    ],
    'a constant that is defined by itself': [
      `const a: string = b; const b: string = a; ${user('@Column({ name: »a }) a!: Int;')}`,
      'is not a constant',
    ],
    'options from a function': [
      `const make = () => ({}); ${user('@Column(»make()) a!: Int;')}`,
      'The argument of @Column is not a constant',
    ],
    'a codec whose type cannot be read': [
      `declare const codec: Codec<URL, string>; ${user('@Column({ codec: »codec }) a!: URL;')}`,
      'The "sqlType" of this codec is not a constant',
    ],
    'a codec with a type': [user("@Column({ type: »'text', codec: { sqlType: 'text' } }) a!: URL;"), 'Remove "type"'],
    'a decorator that is not called': [user('»@Unique a!: Int;'), '@Unique must be called'],
    'a decorator with a bare argument': [user("@Column(»'a') a!: Int;"), '@Column takes an object of options'],
    'a decorator inside a function': [
      `const Money = () => Column({ precision: 9 }); ${user('»@Money() a!: Decimal;')}`,
      'which the generator does not run',
    ],
    'a decorator given twice': [user('@Column() »@Column() a!: Int;'), '@Column is given twice'],
    'decorators in the wrong place': [
      user(
        "»@PrimaryKey({ columns: ['a'] }) a!: Int; »@Column() static b = 1; »@Column() get c() { return 1; }",
        '»@Column()',
      ),
      '@Column belongs on a field',
      '@PrimaryKey belongs on a class',
      '@Column needs a plain field',
      '@Column needs a plain field',
    ],
    'a required option left out': [user('', '»@Check({})'), '@Check needs the option "expression"'],
    'a class with no @Entity': [
      `export class »User { @Id() id!: number } ${root('entities: [User]')}`,
      'Add @Entity() to it',
    ],
    'a class that is not exported': ['@Entity() class »User { @Id() id!: number }', 'User is not exported'],
    'an abstract class': ['@Entity() export abstract class »User { @Id() id!: number }', 'User is abstract'],
    'a generic class': ['@Entity() export class »User<T> { @Id() id!: number }', 'User is generic'],
    'a class that starts with no letter': ['@Entity() export class »_1 { @Id() id!: number }', 'Start the class'],
    'a base that does not resolve': [
      '@Entity() export class User extends »Missing { @Id() id!: number }',
      'The base class Missing does not resolve',
    ],
    'a class that cannot be built from a row': [
      '@Entity() export class »User { @Id() id!: number; #seen = 0; constructor(public name: string) {} }',
      'only its constructor sets up #seen',
    ],
    'a syntax error': [user('a!: Int = »;'), 'Syntax error: Expression expected.'],
    'a syntax error in the file of a base class, an embedded value or an enum': [
      {
        'base.ts': 'export class Base { a!: string } »} b!: string }',
        'model.ts':
          model(`import { Base } from './base.js'; import type { Name } from './name.js'; import { Role } from './role.js';
          @Entity() export class User extends Base { @Id() id!: number; @Embedded() name!: Name; role!: Role }`),
        'name.ts': 'export interface Name { first: string } »} last: string }',
        'role.ts': "export enum Role { A = 'a' »B = 'b' }",
      },
      'Syntax error',
      'Syntax error',
      'Syntax error',
    ],
    'text in another encoding': [user("a = »'gr\uFFFDn';"), 'Save the file as UTF-8'],
    'values that cannot be embedded': [
      `interface Ring { x: Int } class Loop { x!: Int; @Embedded() »next?: Loop } ${user('@Embedded() »a!: string; @Embedded() »b!: Ring[]; @Embedded() c!: Loop;')}`,
      'User.c.next cannot be embedded',
      'User.a cannot be embedded',
      'User.b cannot be embedded',
    ],
    'an embedded class with methods beside the root': [
      `export class Name { first!: string; greet() {} } ${user('@Embedded() »name!: Name;')}`,
      'generated code must import Name',
    ],
    'an embedded class whose file reaches generated code': [
      {
        'model.ts': model(`import { Name } from './name.js'; ${user('@Embedded() »name!: Name;')}`),
        'name.ts': "import './other.js'; export class Name { first!: string; greet() {} }",
        'other.ts': "export * from './generated/index.js';",
      },
      'imports neither the root nor generated code',
    ],
    'what an embedded value cannot hold': [
      `class Part { »@Id() n!: Int; »owner?: User; @Column({ codec: »{ sqlType: 'text' } }) link!: URL } ${user('»@Column() @Embedded() part!: Part;')}`,
      '@Id cannot be used on User.part.n',
      'is a relation inside an embedded value',
      'User.part.link has a codec',
      '@Column cannot be used on User.part',
    ],
    'an entity listed twice': [`${user('')} ${root('entities: [User, »User]')}`, 'User is listed twice'],
    'two entities of one name': [
      {
        'model.ts': model(
          `import { User as Other } from './other.js'; ${user('')} ${root('entities: [User, »Other]')}`,
        ),
        'other.ts': `${IMPORT_ALL} @Entity({ tableName: 'others' }) export class User { @Id() id!: number }`,
      },
      'Two entities would generate userRepository',
    ],
    'wrong options of a root': [
      root("entities: »[1], name: »'../app', migrationVersion: »0, naming: { tables: »'snake' }"),
      'must be a list of classes',
      'since it names files',
      'a whole number from 1',
      '"naming.tables" of @Db must be one of',
    ],
    'a root with no base': ['@Db({ entities: [] }) export class »AppDb {}', 'warning: AppDb has no repositories'],
    'two roots of one name': [
      `${root("entities: [], name: 'app'")} @Db({ entities: [], name: »'app' }) export class OtherDb extends OtherDbBase {}`,
      'are both named "app"',
    ],
    'two root classes of one name': [
      {
        'a.ts': model(root("entities: [], name: 'a'")),
        'b.ts': model(root("entities: [], name: 'b'").replace('class ', 'class »')),
      },
      'Two roots would generate AppDbBase',
    ],
  });
});
