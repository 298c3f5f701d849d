// Reads the options `codec` and `config`. They hold run-time objects, of which the generator needs one fact each.
import { ts } from 'ts-morph';
import { DatabaseType } from '../../lib/config/database-type.js';
import { engineNamed } from '../../lib/config/url.js';
import { evaluate, follow, literalOf, membersOf, NotConstant } from './constants.js';
import type { Symbols } from './symbols.js';

/** A codec's `sqlType`: from its object literal, or else from its type. */
export function readSqlType(codec: ts.Expression, symbols: Symbols): unknown {
  const node = follow(codec, symbols);
  const written = ts.isObjectLiteralExpression(node) && membersOf(node, symbols).get('sqlType');
  if (written) return evaluate(written, symbols);

  const { checker } = symbols;
  const property = checker.getTypeAtLocation(node).getProperty('sqlType');
  if (!property) throw new NotConstant(codec);
  const type = checker.getTypeOfSymbol(property);
  if (type.isStringLiteral()) return type.value;
  const perEngine = (type.flags & ts.TypeFlags.Object ? type.getProperties() : []).map(
    engine => [engine.name, literalOf(checker.getTypeOfSymbol(engine), checker)] as const,
  );
  if (perEngine.length === 0 || perEngine.some(([, sql]) => sql === undefined)) throw new NotConstant(codec);
  return Object.fromEntries(perEngine);
}

/** The engine of a `DbConfig.sqlite(…)` or the like. Nothing else of a config is ever read. */
export function readEngine(config: ts.Expression, symbols: Symbols): DatabaseType | undefined {
  const call = follow(config, symbols);
  if (!ts.isCallExpression(call) || !ts.isPropertyAccessExpression(call.expression)) return undefined;
  if (symbols.tenonName(symbols.resolve(call.expression.expression)) === undefined) return undefined;
  const factory = call.expression.name.text;
  if (Object.hasOwn(DatabaseType, factory)) return factory as DatabaseType;
  const url = call.arguments[0] && follow(call.arguments[0], symbols);
  const start = url && (ts.isTemplateExpression(url) ? url.head.text : ts.isStringLiteralLike(url) ? url.text : '');
  return engineNamed(/^(\w+):/.exec(start ?? '')?.[1] ?? '');
}
