import { expect } from 'chai';
import fc from 'fast-check';
import { RepeatedList } from '../../lib/model/helpers/lists-and-maps.js';

describe('a repeated list', () => {
  it('gives what was added, shares the array of an equal list, and never changes one that it gave', () => {
    fc.assert(
      fc.property(fc.array(fc.array(fc.nat(2), { maxLength: 3 })), lists => {
        const builder = new RepeatedList<number>();
        const built = lists.map(items => {
          builder.restart();
          for (const item of items) builder.add(item);
          return builder.finish();
        });
        expect(built).to.deep.equal(lists);
        for (let at = 1; at < lists.length; at++) {
          expect(built[at] === built[at - 1]).to.equal(String(lists[at]) === String(lists[at - 1]));
        }
      }),
    );
  });
});
