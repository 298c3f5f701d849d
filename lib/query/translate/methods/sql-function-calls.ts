// Calls of the functions that `defineSqlFunction` makes.
import type { Dialect } from '../../../dialect/dialect.js';
import { QueryError, UnsupportedError } from '../../../errors/index.js';
import { argumentLabel, type SqlFunctionDefinition } from '../../../linq/sql-function.js';
import { isOneOf } from '../../../linq/supported-methods.js';
import { isIntegerType, isTextType } from '../../../model/column-types/column-type.js';
import { isSameNativeType } from '../../../model/column-types/declared-type.js';
import type { FieldType } from '../../../model/values/field-type.js';
import { call } from '../../../sql/build.js';
import { enclosable } from '../../../sql/fragment.js';
import { tokenize } from '../../../sql/lexer.js';
import type { SqlExpression } from '../../../sql/tree.js';
import { toJson } from '../json/json-values.js';
import { JSON_FAMILIES, readJson } from '../json/json.js';
import { familyOf, isWhole, TEXT } from '../scalar-types.js';
import { asClientValue } from '../scalars/choice.js';
import { asJsonPath } from '../scalars/logic.js';
import { bindAs, detached, toScalar, toText } from '../scalars/scalars.js';
import { describeValue, type Scalar, type Value } from '../value.js';

const PLACEHOLDER = /\{(\d+)\}/;

export function sqlFunctionCall(callee: Value, args: readonly Value[], dialect: Dialect): Scalar {
  const definition = callee.kind === 'client' ? callee.sqlFunction : undefined;
  if (!definition) {
    throw new QueryError(
      `the database cannot make this call, since ${describeValue(callee)} is no function from defineSqlFunction. ` +
        'Work the value out before the query, and pass it as a parameter.',
    );
  }
  const { name, returns } = definition;
  const form = formFor(definition, dialect);
  const used = Math.max(0, ...form.map(part => (typeof part === 'number' ? part + 1 : 0)));
  const count = definition.args?.length ?? used;
  if (used > count)
    throw new QueryError(`${name}() uses {${used - 1}} on ${dialect.name}, but "args" has no type for it.`);
  if (args.length !== count)
    throw new QueryError(`${name}() takes ${count} argument${count === 1 ? '' : 's'}, not ${args.length}.`);

  const operands = args.map((value, index) => argument(value, definition.args?.[index], argumentLabel(name, index)));
  const parts = form.map(part => (typeof part === 'number' ? asOperand(operands[part]!.sql) : part));
  const sql: SqlExpression = { kind: 'text', parts: ['(', ...parts, ')'] };
  const nullable = definition.nullable || operands.some(operand => operand.type.nullable);
  if (returns) return { kind: 'scalar', sql: asDeclared(sql, returns), type: { ...returns, nullable } };
  const type = { ...TEXT, label: `the result of ${name}()`, nullable };
  return { kind: 'scalar', sql, type, untyped: true, isUndeclaredResult: true };
}

/** The engine's form as text and argument positions. Braces in a string or a comment are only text. */
function formFor({ name, forms }: SqlFunctionDefinition, dialect: Dialect): (string | number)[] {
  const form = forms[dialect.type];
  if (form === undefined) {
    const advice = `It has a form for ${Object.keys(forms).join(' and ')} only: add "${dialect.type}" to its defineSqlFunction.`;
    throw new UnsupportedError(dialect.name, `the SQL function ${name}()`, advice);
  }
  const text = (enclosable([form], dialect.syntax).pieces as string[]).join('');
  return tokenize(text, dialect.syntax).flatMap(token =>
    token.kind === 'code'
      ? token.text.split(PLACEHOLDER).map((piece, index) => (index % 2 === 1 ? Number(piece) : piece))
      : [token.text],
  );
}

function argument(given: Value, declared: FieldType | undefined, label: string): Scalar {
  if (!declared) return toScalar(given.kind === 'client' ? { ...given, label } : given);
  const client = asClientValue(given);
  if (client) return bindAs(client, declared);
  const json = asJsonPath(given);
  if (json.kind === 'json' && !declared.codec && !declared.array) {
    const read = readJson(json, familyOf(declared));
    if (fits(read.type, declared)) return read;
  }
  const value = toScalar(given);
  if (value.untyped) return value;
  // A string in a type of the engine's own, such as citext, serves as text.
  const isNativeText = value.type.nativeType !== undefined && isTextType(declared) && !declared.codec;
  if (isNativeText && !declared.array) return toText(value);
  const isSimple = !value.type.codec && isOneOf(JSON_FAMILIES, familyOf(value.type));
  if (isSimple && declared.type === 'json' && !declared.codec) return { ...value, sql: toJson(value) };
  if (!fits(value.type, declared)) {
    const wanted = declared.codec ? 'a value of its codec' : `${declared.array ? 'a list of ' : ''}${declared.type}`;
    throw new QueryError(`${label} must be ${wanted}, not ${describeValue(value)}.`);
  }
  return isTextType(declared) && !declared.codec && !declared.array && !isTextType(value.type)
    ? toText(value)
    : { ...value, sql: detached(value) };
}

function fits(type: FieldType, declared: FieldType): boolean {
  if (type.codec || declared.codec) return type.codec === declared.codec || isSameNativeType(type, declared);
  if (isIntegerType(declared) && !isWhole(type)) return false;
  const itemFamily = (of: FieldType): string => familyOf({ ...of, array: false });
  return familyOf(type) === familyOf(declared) && itemFamily(type) === itemFamily(declared);
}

/** A form may put any operator beside its argument. */
function asOperand(sql: SqlExpression): SqlExpression {
  return sql.kind === 'column' || sql.kind === 'parameter' ? sql : { kind: 'text', parts: ['(', sql, ')'] };
}

/** The rest of the query counts on computed text comparing exactly, and on a double dividing as one. */
function asDeclared(sql: SqlExpression, type: FieldType): SqlExpression {
  if (type.array || type.nativeType !== undefined) return sql;
  return isTextType(type) ? call('toText', sql) : type.type === 'double' ? call('toDouble', sql) : sql;
}
