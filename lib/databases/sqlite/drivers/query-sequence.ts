import type { Statement } from '../../../dialect/driver.js';
import type { Row } from '../../../model/metadata/definition.js';

/** Yields queries and gets their rows, so that a synchronous driver and an asynchronous one can both run it. */
export type QuerySequence<Answer = void> = Generator<Statement, Answer, Row[]>;
