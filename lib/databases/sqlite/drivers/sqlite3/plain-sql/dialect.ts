// The sqlite3 package cannot register functions, so its dialect writes plain SQL where the others call a `tenon_`
// function. That SQL gives the same answer as the function, or fails.
import type { Dialect } from '../../../../../dialect/dialect.js';
import type { StorageType } from '../../../../../model/column-types/column-type.js';
import type { FunctionTemplates, PortableFunction } from '../../../../../sql/functions.js';
import type { SqlExpression } from '../../../../../sql/tree.js';
import { SqliteBatchRenderer } from '../../../sql/batch-renderer.js';
import { castDecimal, sqliteDialect } from '../../../sql/dialect.js';
import { FUNCTIONS, instantTemplates } from '../../../sql/function-templates.js';
import { SqliteRenderer } from '../../../sql/renderer.js';
import { checkAggregates } from './aggregate-check.js';
import { addOrSubtract, multiply, sum } from './decimal-arithmetic.js';
import { decimal, decimalKey, decimalText, extreme, fitDecimal } from './decimal-macros.js';
import { fitInteger, floatDecimal, numberText, textToNumber } from './number-macros.js';
import { fitText, indexOf, instant, likeToGlob, lower, substring, textLength, trim, upper } from './text-macros.js';

const TEMPLATES: Partial<FunctionTemplates> = {
  ...instantTemplates(instant('{0}')),
  decimalSum: sum('{0}'),
  decimalMin: extreme('MIN', '{0}'),
  decimalMax: extreme('MAX', '{0}'),
  decimalAdd: addOrSubtract('{0}', '+', '{1}'),
  decimalSubtract: addOrSubtract('{0}', '-', '{1}'),
  decimalMultiply: multiply('{0}', '{1}'),
  decimalText: decimal('{0}'),
  numberText: numberText('{0}'),
  jsonOfNumber: numberText('{0}'),
  textToNumber: textToNumber('{0}'),
  fitText: fitText('{0}', '{1}'),
  fitInteger: fitInteger('{0}', '{1}'),
  fitUnsigned: `iif({0} < 0 OR {0} >= {1}, ${fitInteger('{0} * 0 + 2147483648', '32')}, {0})`,
  like: `({0} GLOB ${likeToGlob('{1}')})`,
  ilike: `(${lower('{0}')} GLOB ${likeToGlob(lower('{1}'))})`,
  toLowerCase: lower('{0}'),
  toUpperCase: upper('{0}'),
  trim: trim('{0}'),
  textLength: textLength('{0}'),
  indexOf: indexOf('{0}', '{1}'),
  substring: substring('{0}', '{1}', '{2}'),
};
const ALL_TEMPLATES = { ...FUNCTIONS, ...TEMPLATES };

/** The SQL of these depends on a precision or scale, which Tenon passes as literals after the value. */
const SIZED: Partial<Record<PortableFunction, typeof fitDecimal>> = {
  canonicalDecimal: decimal,
  scaledDecimalText: decimalText,
  fitDecimal,
};

function withPlainSql(Renderer: typeof SqliteRenderer): typeof SqliteRenderer {
  return class extends Renderer {
    protected override readonly functions = ALL_TEMPLATES;

    protected override expression(node: SqlExpression): string {
      if (node.kind !== 'function') return super.expression(node);
      const { name, args } = node;
      const sizes = args
        .slice(1)
        .map(size => (size.kind === 'literal' && size.value !== null ? Number(size.value) : undefined));
      const sized = SIZED[name]?.('{0}', ...sizes);
      const sql = sized ? this.template(sized, args) : super.expression(node);
      // The check follows the rendering, which refuses a tree too large to walk.
      // `like` moves only its pattern into a subquery.
      if (sized || name in TEMPLATES) checkAggregates(name === 'like' ? args[1]! : node);
      return sql;
    }

    protected override comparable(operand: SqlExpression, type: StorageType): string {
      const sql = super.comparable(operand, type);
      if ((type.type === 'decimal' && !type.array) || this.traitsOf(type)?.isFreeText) checkAggregates(operand);
      return sql;
    }

    protected override decimalKey = decimalKey;
    protected override isoInstant = instant;
  };
}

const Renderer = withPlainSql(SqliteRenderer);
const BatchRenderer = withPlainSql(SqliteBatchRenderer);

export const plainSqlDialect: Dialect = {
  ...sqliteDialect,
  decimalAsNumber: castDecimal(floatDecimal),
  renderer: () => new Renderer(),
  batchRenderer: () => new BatchRenderer(),
};
