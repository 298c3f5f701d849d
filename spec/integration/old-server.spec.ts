// `npm run test:versions` starts this on the last PostgreSQL that Tenon does not support.
import { ConnectionError } from 'tenon-orm';
import { rejection } from '../support/assertions.js';
import { describeEachEngine } from '../support/engines.js';

describeEachEngine('a server that is too old', engine => {
  it('is refused at the first connection, with its version and the oldest supported one', () =>
    rejection(engine.createDatabase(), ConnectionError, /PostgreSQL 12\.3, and Tenon needs 13 or later/));
});
