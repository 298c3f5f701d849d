import { expect } from 'chai';
import { ConnectionError } from 'tenon-orm';
import { countedRows } from '../../lib/persistence/statements/generated-ids.js';

const result = (affectedRows: number, insertId?: number | bigint) => ({ rows: [], affectedRows, insertId });

describe("ids from a driver's results", () => {
  it('are counted back from the last of each statement, past 2^53 too', () => {
    expect(countedRows([result(3, 7), result(1, 9)], 4)).to.deep.equal([[5], [6], [7], [9]]);
    expect(countedRows([result(2, 2n ** 60n)], 2)).to.deep.equal([[2n ** 60n - 1n], [2n ** 60n]]);
  });

  it("are the reported ones for single rows, though the driver counts a trigger's rows", () => {
    expect(countedRows([result(2, 10), result(3, 11)], 2)).to.deep.equal([[10], [11]]);
  });

  it('are none if a row was dropped', () => {
    expect(countedRows([result(1, 10), result(0, 10)], 2)).to.deep.equal([]);
    expect(countedRows([result(2, 10)], 3)).to.deep.equal([]);
  });

  it('are refused from a driver that reports none', () => {
    expect(() => countedRows([result(1)], 1)).to.throw(ConnectionError, 'insertId');
  });
});
