import { expect } from 'chai';
import { bindRawSql } from '../../lib/connection/raw-sql/raw-sql.js';
import { StatementCache } from '../../lib/databases/shared/prepared-statements.js';
import { sqliteDialect } from '../../lib/databases/sqlite/sql/dialect.js';
import { parseLambda } from '../../lib/linq/clause.js';
import { PlanCache } from '../../lib/query/context.js';

describe('the bounds of caches', () => {
  it('keep 2,000 plans', () => {
    const plans = new PlanCache();
    plans.find(sqliteDialect, '');
    for (let index = 0; index <= 2000; index++) plans.keep(String(index), { index });
    expect(['0', '1'].map(key => plans.find(sqliteDialect, key))).to.deep.equal([undefined, { index: 1 }]);
  });

  it('keep fewer plans and prepared statements when their text is long', () => {
    const [plans, statements] = [new PlanCache(), new StatementCache<object>(100)];
    plans.find(sqliteDialect, '');
    const texts = [...'abcdefghi'].map(letter => letter.repeat(999_999));
    for (const text of texts) statements.add(text, plans.keep(text, {}));
    expect(texts.filter(text => plans.find(sqliteDialect, text)).length).to.equal(8);
    expect(texts.filter(text => statements.get(text)).length).to.equal(2);
  });

  it('keep 5,000 lambdas', () => {
    const parsed = Array.from({ length: 5001 }, (_, index) => parseLambda(`bounded => ${index}`, 1));
    expect(parseLambda('bounded => 1', 1)).to.equal(parsed[1]);
    expect(parseLambda('bounded => 0', 1)).not.to.equal(parsed[0]);
  });

  it('keep 1,000 raw statements', () => {
    let compilations = 0;
    const dialect = { ...sqliteDialect, renderer: () => (compilations++, sqliteDialect.renderer()) };
    for (let index = 0; index <= 1000; index++) bindRawSql(dialect, `SELECT ${index}`);
    bindRawSql(dialect, 'SELECT 1');
    expect(compilations).to.equal(1001);
    bindRawSql(dialect, 'SELECT 0');
    expect(compilations).to.equal(1002);
  });
});
