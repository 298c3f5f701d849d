import { expect } from 'chai';
import * as own from '../../lib/query/origin.js';

describe('an origin', () => {
  it('is seen by a second copy of the package, also on a frozen entity', async () => {
    const specifier = '../../lib/query/origin.js?copy';
    const other = (await import(specifier)) as typeof own;
    expect(other.Origin).not.to.equal(own.Origin);
    for (const entity of [{}, Object.freeze({})]) {
      other.setOrigin(entity, {} as own.Source, [7]);
      expect(own.originOf(entity)!.row).to.deep.equal([7]);
      expect(other.originOf(entity)).to.equal(own.originOf(entity));
    }
  });
});
