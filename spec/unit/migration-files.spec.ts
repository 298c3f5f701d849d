import { expect } from 'chai';
import type { Program } from 'acorn';
import { parseModule, sourceChecksum } from '../../generator/migration-files/source-checksum.js';
import { DIALECTS } from '../../lib/databases/engines.js';
import { decodeText } from '../../lib/migrations/files/decode-text.js';
import { listNumberedFiles } from '../../lib/migrations/files/file-names.js';
import { parseSqlScript } from '../../lib/migrations/files/sql-script.js';
import { splitStatements, withoutFormatting } from '../../lib/migrations/scripts/split-statements.js';

describe('the checksum of a TypeScript migration', () => {
  const original = `import { DatabaseMigration, sql } from 'tenon-orm';
export default class extends DatabaseMigration {
  readonly version = 2;
  readonly description = 'Add';
  async up() {
    const size = 1000;
    if (size > 1) await this.createTable('a', t => t.varchar('b', { size, description: 'x' }));
    await this.execute(sql\`UPDATE a
SET b = \${(1 + 2) * 3}\`, [/x/g, 5n, false]);
  }
  async down() { await this.dropTable('a'); }
}`;
  const checksum = (text: string) => sourceChecksum(parseModule('2_add.ts', text) as Program);
  const changed = (from: string | RegExp, to: string) => {
    const text = original.replace(from, to);
    expect(text, String(from)).not.to.equal(original);
    return checksum(text);
  };

  it('is a stored format', () => {
    expect(checksum(original)).to.equal('source1:2434f42f1ee33d8c2d524d4cfe0ebe3602ac4c9fbfd2b701f481786a6cb8b5b0');
  });

  it('stays when the file is only spelled differently, or its way down is mended', () => {
    const spellings: [string | RegExp, string][] = [
      [/'/g, '"'],
      [/;$/gm, ''],
      [/\n/g, '\r\n'],
      [/^ +/gm, '\t/* note */ '],
      ['t =>', '(t: TableBuilder): unknown =>'],
      ["{ size, description: 'x' }", "{\n'size': size,\n'description': `x`,\n} as const"],
      ['1000', '1_000.0'],
      ['const size', 'let size'],
      ['5n', '0x5n'],
      [/if \(size > 1\) (.*)/, 'if ((size) > 1) { $1 }'],
      ['DatabaseMigration, sql', 'sql, type TableBuilder, DatabaseMigration'],
      ['async up', 'override async up'],
      ["'Add'", "'Add a table'"],
      ["dropTable('a')", "dropView('a')"],
    ];
    for (const [from, to] of spellings) expect(changed(from, to), to).to.equal(checksum(original));
  });

  it('changes with anything that the way up does', () => {
    const edits = [
      ["'b'", "'B'"],
      ['1000', "'1000'"],
      ['1000', '0'],
      ['(1 + 2) * 3', '1 + 2 * 3'],
      ['size > 1', 'size >= 1'],
      ["'x'", "'y'"],
      ['await this.execute', 'this.execute'],
      ['SET b', 'SET c'],
      ['/x/g', '/x/'],
      ['5n', '5'],
      ['const size', 'await using size'],
      ['false', 'null'],
      ['{ size,', '{ [size]: size,'],
    ] as const;
    const all = [checksum(original), ...edits.map(([from, to]) => changed(from, to))];
    expect(new Set(all).size).to.equal(all.length);
  });
});

describe('SQL files', () => {
  const { mysql, postgresql } = DIALECTS;

  it('are cut at DELIMITER as the mysql client cuts them', () => {
    const script = `CREATE TABLE a (\ndelimiter TEXT\n);\ndelimiter //\nDROP PROCEDURE p; CREATE PROCEDURE p() l: LOOP SELECT '//'; END LOOP// -- //
      SELECT 1 //\nDELIMITER ;;\n/*!50003 CREATE*/ TRIGGER t BEGIN SET @a = 1; END ;;\nDELIMITER ;\nSELECT 2; SELECT 3`;
    expect(splitStatements(script, mysql.syntax)).to.deep.equal([
      'CREATE TABLE a (\ndelimiter TEXT\n)',
      'DROP PROCEDURE p',
      "CREATE PROCEDURE p() l: LOOP SELECT '//'; END LOOP",
      'SELECT 1',
      '/*!50003 CREATE*/ TRIGGER t BEGIN SET @a = 1; END',
      'SELECT 2',
      'SELECT 3',
    ]);
  });

  it('keep the spacing and case of data in their checksum, but not of a routine’s body', () => {
    const same = (a: string, b: string) =>
      withoutFormatting(a, postgresql.syntax) === withoutFormatting(b, postgresql.syntax);
    expect(same('DO $$ begin x; end $$', 'do $a$BEGIN\n  x; -- why\nEND$a$')).to.equal(true);
    expect([same('SELECT $$a b$$', 'SELECT $$a  b$$'), same('SELECT "a"', 'SELECT "A"')]).to.deep.equal([false, false]);
  });

  it('refuse a marker that would let the down part run on the way up', () => {
    const parse = (marker: string) => () =>
      parseSqlScript(`SELECT 1;\n${marker}\nDROP TABLE a;`, mysql.syntax, (problem, line) =>
        expect.fail(`${line}: ${problem}`),
      );
    for (const marker of [
      '-- migrate:down',
      '-- +goose Down',
      '-- Down Migration',
      '-- DOWN',
      '# --- !Downs',
      '-- tenon down',
    ])
      expect(parse(marker), marker).to.throw(/^2: If the down part starts here/);
    expect(parse('-- tenon:dwon')).to.throw('Did you mean "down"?');
    expect(parse('SELECT\u00A01;')).to.throw(/^2: SQL cannot have U\+00A0/);
    expect(parse("SELECT '\u00A0';")).not.to.throw();
    expect(parse('--tenon:down')).to.throw('needs a space');
    expect(parse('-- tenon:down\n-- tenon:down')).to.throw(/^3: A file has one up part/);
    expect(parse('-- down to one row')().down).to.equal(undefined);
  });

  it('are read in UTF-8 or UTF-16 with any line ends, and refused in a code page', () => {
    for (const bytes of [
      Buffer.from('a\ré'),
      Buffer.from('a\r\r\né'),
      Buffer.from('\uFEFFa\né'),
      Buffer.from('\uFEFFa\né', 'utf16le'),
      Buffer.from('\uFEFFa\né', 'utf16le').swap16(),
    ])
      expect(decodeText(bytes, 'f.sql')).to.equal('a\né');
    expect(() => decodeText(Buffer.from('a\né;', 'latin1'), 'f.sql')).to.throw(
      'Line 2 of f.sql is neither UTF-8 nor UTF-16',
    );
  });

  it('are refused in UTF-16 with no byte-order mark, and may hold the replacement character', () => {
    for (const bytes of [Buffer.from('a\nb', 'utf16le'), Buffer.from('a\né', 'utf16le').swap16()])
      expect(() => decodeText(bytes, 'f.sql')).to.throw(/of f\.sql .*UTF-16 with (a|no) byte-order mark.*as UTF-8/);
    expect(decodeText(Buffer.from("'\uFFFD'"), 'f.sql')).to.equal("'\uFFFD'");
  });

  it('are ordered by number, and a name that could mislead is a problem', () => {
    const names = [
      '10-b.SQL',
      '9_a.ts',
      '9_a.js',
      '9_a.d.ts',
      '_x.sql',
      '.1_a.sql.swp',
      'x.sql',
      '0_z.sql',
      '3_c.dwn.sql',
      '009_d.sql',
      '4x.sql',
    ];
    const { groups, unnumbered, problems } = listNumberedFiles(names);
    expect(groups.flat().map(({ name }) => name)).to.deep.equal(['009_d.sql', '10-b.SQL']);
    expect(unnumbered).to.deep.equal(['x.sql']);
    expect(problems.map(({ name }) => name)).to.deep.equal(['0_z.sql', '3_c.dwn.sql', '4x.sql', '9_a.ts']);
    expect(problems.map(({ message }) => message).join()).to.match(/Did you mean "down".*same number as 009_d.sql/);
  });
});
