import { ts } from 'ts-morph';
import { unwrap } from '../read/constants.js';
import type { Symbols } from '../read/symbols.js';

/** Whether what is called came from `defineSqlFunction`. Nothing, where its type does not tell. */
export function callsSqlFunction(call: ts.CallExpression, symbols: Symbols): boolean | undefined {
  const type = symbols.checker.getTypeAtLocation(unwrap(call.expression)).getNonNullableType();
  if (type.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown)) return undefined;
  const known = symbols.checker.getBaseConstraintOfType(type) ?? type;
  return (known.isUnion() ? known.types : [known]).every(one => symbols.tenonName(one.getSymbol()) === 'SqlFunction');
}
