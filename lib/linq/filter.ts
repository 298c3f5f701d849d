// Turns filter objects, such as `{ age: gt(18) }`, into expressions.
import { describeKind, QueryError, quoteName, ValidationError } from '../errors/index.js';
import { capture, type Clause } from './clause.js';
import { type ComparisonOperator, constant, type Expression, ROW, withAccess } from './expression.js';
import { FilterOperator } from './operators.js';

const MAX_NESTED_FILTERS = 64;

const COMPARISONS = { eq: '===', ne: '!==', gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // Any realm's Object.prototype has no prototype of its own.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Turns a filter object or operator into a clause, or into undefined if it holds no condition. */
export function filterClause(filter: unknown): Clause | undefined {
  if (!isPlainObject(filter) && !(filter instanceof FilterOperator)) {
    throw new QueryError(`A condition is a lambda, a filter object or SQL, not ${describeKind(filter)}.`);
  }
  return new FilterLowering('', []).clause(filter, ROW, 'The filter');
}

/** One operator applied to a column that was given as a lambda or a name. */
export function operatorClause(selector: Clause, operator: FilterOperator): Clause {
  const { body, key, values } = selector;
  const label = `The value for ${quoteName(body.kind === 'field' ? body.name : (body.source ?? ''))}`;
  return new FilterLowering(key, [...values]).clause(operator, withAccess(body, 'holder'), label)!;
}

class FilterLowering {
  constructor(
    private key: string,
    private readonly values: unknown[],
  ) {}

  clause(filter: unknown, subject: Expression, label: string): Clause | undefined {
    const body = this.#lower(filter, subject, label, 0);
    return body && { key: this.key, body, values: this.values };
  }

  #lower(filter: unknown, subject: Expression, label: string, depth: number): Expression | undefined {
    if (depth > MAX_NESTED_FILTERS) throw new QueryError(`A filter may nest at most ${MAX_NESTED_FILTERS} deep.`);
    this.key += '(';
    let lowered: Expression | undefined;
    if (filter instanceof FilterOperator) lowered = this.#operator(filter, subject, label, depth + 1);
    else if (isPlainObject(filter)) lowered = this.#fields(filter, subject, label, depth + 1);
    else lowered = this.#compare(subject, '===', filter, label);
    this.key += ')';
    return lowered;
  }

  #fields(filter: Record<string, unknown>, subject: Expression, label: string, depth: number): Expression | undefined {
    const names = Object.keys(filter);
    // `{ token: {} }` from a request must not come to mean "any token".
    if (names.length === 0 && subject.kind !== 'variable') throw new ValidationError(`${label} is an empty object.`);
    this.key += '{';
    const conditions = names.map(name => {
      const quoted = JSON.stringify(name);
      this.key += quoted;
      const [value, named] = [filter[name], { kind: 'field', object: subject, name, access: 'holder' } as const];
      return this.#lower(
        value,
        // A request cannot make an operator, so the program itself meant this field, even a hidden one.
        value instanceof FilterOperator ? withAccess(named, 'hidden') : named,
        `The value for ${quoteName(name)}`,
        depth,
      );
    });
    return combine('&&', conditions);
  }

  #operator(operator: FilterOperator, subject: Expression, label: string, depth: number): Expression | undefined {
    const { name, operands } = operator;
    const [first, second] = operands;
    const parts = (): (Expression | undefined)[] => operands.map(part => this.#lower(part, subject, label, depth));
    this.key += name;
    switch (name) {
      case 'and':
      case 'ifDefined':
        return combine('&&', parts());
      case 'or':
        return operands.length === 0 ? constant(false) : combine('||', parts());
      case 'not':
        return negate(parts()[0]);
      case 'between':
        return combine('&&', [this.#compare(subject, '>=', first, label), this.#compare(subject, '<=', second, label)]);
      case 'oneOf':
      case 'noneOf': {
        if (typeof first !== 'object' || first === null) {
          throw new ValidationError(`${label} must be a list or a query, but got ${describeKind(first)}.`);
        }
        const test: Expression = { kind: 'call', object: this.#slot(first, label), method: 'has', args: [subject] };
        return name === 'oneOf' ? test : negate(test);
      }
      case 'some':
      case 'every':
      case 'none': {
        const item: Expression = { kind: 'variable', id: depth };
        const body = operands.length > 0 ? this.#lower(first, item, label, depth) : undefined;
        const args: Expression[] = [{ kind: 'lambda', parameters: [depth], body: body ?? constant(true) }];
        const test: Expression = { kind: 'call', object: subject, method: name === 'every' ? 'every' : 'some', args };
        return name === 'none' ? negate(test) : test;
      }
      case 'like':
      case 'ilike':
      case 'contains':
      case 'startsWith':
      case 'endsWith':
        return {
          kind: 'call',
          object: subject,
          method: name === 'contains' ? 'includes' : name,
          args: [this.#slot(first, label)],
        };
      default:
        return this.#compare(subject, COMPARISONS[name], first, label);
    }
  }

  #compare(left: Expression, operator: ComparisonOperator, value: unknown, label: string): Expression {
    return { kind: 'compare', operator, left, right: this.#slot(value, label) };
  }

  #slot(value: unknown, label: string): Expression {
    if (value === undefined) {
      throw new QueryError(`${label} is undefined. Pass a value or null, or drop the condition with ifDefined(value).`);
    }
    return { kind: 'slot', index: this.values.push(capture(value)) - 1, label };
  }
}

function combine(operator: '&&' | '||', parts: readonly (Expression | undefined)[]): Expression | undefined {
  const operands = parts.filter(part => part !== undefined);
  return operands.length > 1 ? { kind: 'logical', operator, operands } : operands[0];
}

function negate(operand: Expression | undefined): Expression | undefined {
  return operand && { kind: 'not', operand };
}
