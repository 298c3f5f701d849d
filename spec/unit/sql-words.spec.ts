import { expect } from 'chai';
import { DIALECTS } from '../../lib/databases/engines.js';
import { codeOf, scanWords, spanOf, splitList, unquote, withoutComments } from '../../lib/sql/lexer.js';

describe('the words of SQL', () => {
  const { mysql, postgresql, sqlite } = DIALECTS;

  it('come with their place, their keyword and their depth', () => {
    const words = scanWords(`select f("a b", 'x)') -- end`, postgresql.syntax);
    expect(words.map(({ text, start, keyword, depth }) => [text, start, keyword, depth])).to.deep.equal([
      ['select', 0, 'SELECT', 0],
      ['f', 7, 'F', 0],
      ['(', 8, '(', 0],
      ['"a b"', 9, '', 1],
      [',', 14, ',', 1],
      ["'x)'", 16, '', 1],
      [')', 20, ')', 0],
    ]);
  });

  it('include a comment only where the server executes it', () => {
    const texts = [mysql, sqlite].map(({ syntax }) => scanWords('a /*!50 b */ /* c */', syntax).map(it => it.text));
    expect(texts).to.deep.equal([['a', '/*!50 b */'], ['a']]);
  });

  it('split into the items of a list, each as it was written', () => {
    const sql = "a /* 1 */ + f(b, c), ',' , d";
    const items = splitList(scanWords(sql, sqlite.syntax)).map(item => spanOf(sql, item));
    expect(items).to.deep.equal(['a /* 1 */ + f(b, c)', "','", 'd']);
  });

  it("lose their quotes by the engine's rules", () => {
    expect(['a', '"a""b"', '[a"b]', "'a\\n'"].map(text => unquote(text, sqlite.syntax))).to.deep.equal([
      'a',
      'a"b',
      'a"b',
      'a\\n',
    ]);
    expect(unquote("'a\\n''b'", mysql.syntax)).to.equal("a\n'b");
  });

  it('stay apart when a comment or a string between them is taken out', () => {
    expect(withoutComments("a/**/b'--'", sqlite.syntax)).to.equal("a b'--'");
    expect(codeOf("a/**/b';'c", sqlite.syntax)).to.equal('a b c');
  });
});
