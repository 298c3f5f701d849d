import { expect } from 'chai';
import { DIALECTS } from '../../lib/databases/engines.js';
import { accessOf } from '../../lib/sql/access.js';

describe('what SQL text is taken to do', () => {
  const kinds = {
    read: [
      'select \'DELETE\', "update" from t -- INSERT',
      '(SELECT 1) UNION (SELECT 2);',
      'WITH a AS (SELECT 1) SELECT * FROM a FOR NO KEY UPDATE',
      'SELECT updated_at FROM t FOR UPDATE',
      'SHOW search_path',
    ],
    write: [
      '/* SELECT */ update t set a = 1',
      'WITH gone AS (DELETE FROM t RETURNING *) SELECT * FROM gone',
      'SELECT * INTO copy FROM t',
      'SELECT 1; TRUNCATE t',
      'EXPLAIN ANALYZE DELETE FROM t',
      'SET STATEMENT max_statement_time = 1 FOR UPDATE t SET a = 1',
      'BEGIN NOT ATOMIC DELETE FROM t; END',
      "COMMIT PREPARED 'x'",
      'DO $$ BEGIN DELETE FROM t; END $$',
      'CALL p()',
    ],
    commit: ['commit and chain', 'END;'],
    rollback: ['ROLLBACK'],
    rollbackTo: ['ROLLBACK WORK TO SAVEPOINT a'],
  };
  for (const [kind, statements] of Object.entries(kinds)) {
    it(`knows a ${kind}`, () => {
      const others = statements.filter(sql => accessOf({ sql }, DIALECTS.postgresql.syntax).kind !== kind);
      expect(others).to.deep.equal([]);
    });
  }

  it('finds the table of a plain write', () => {
    const statements = ['INSERT OR IGNORE INTO main."a b"(x) VALUES (1)', 'update größe set x = 1', 'DELETE FROM [c]'];
    expect(statements.map(sql => accessOf({ sql }, DIALECTS.sqlite.syntax).subject)).to.deep.equal([
      'a b',
      'größe',
      'c',
    ]);
  });
});
