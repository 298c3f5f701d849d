import type * as Js from 'acorn';
import { didYouMean } from '../errors/index.js';
import { constant, type Expression, type Lambda, type ObjectEntry } from './expression.js';
import { captureError, type FunctionNode, type FunctionSyntax } from './function-syntax.js';
import { type LambdaError, untranslatable } from './lambda-error.js';
import {
  calleeOf,
  conditional,
  isCoverageCounter,
  isLoweredSpread,
  logical,
  mayBeSpreadHelper,
  unary,
  undefinedTest,
} from './rewrites.js';
import { isOneOf, METHODS, STATIC_FUNCTIONS } from './supported-methods.js';

type Operand = Js.Expression | Js.SpreadElement | Js.Super | Js.PrivateIdentifier | null;

const MAX_NESTED = 200;
// A variable's expression is copied wherever it is read, so a short lambda could expand to a huge tree.
const MAX_NODES = 20_000;
const GLOBAL_CONSTANTS = new Map([
  ['undefined', undefined],
  ['Infinity', Infinity],
  ['NaN', NaN],
]);
const COMPARISONS = { '==': '===', '===': '===', '!=': '!==', '!==': '!==' } as const;
const PASS_IT_IN = 'Work the value out before the query, and pass it as a parameter.';
const PASS_FUNCTION = 'A function from defineSqlFunction goes in as a parameter too: (row, { f }) => f(…), { f }.';

/** Turns one function's syntax tree into an expression, and notes which outside values it reads. */
export class LambdaReader {
  /** For each slot, the path to its value in the parameters object. */
  readonly paths: OutsidePath['path'][] = [];
  /** Where in the source it calls an outside value. Only the value can tell whether that is a SQL function. */
  readonly outsideCalls: NonNullable<LambdaError['range']>[] = [];
  readonly #captured = new Set<string>();
  readonly #sizes = new WeakMap<Binding, number>();
  #bindings = new Bindings();
  #variables = 0;
  #depth = 0;
  #nodes = 0;

  constructor(
    private readonly syntax: FunctionSyntax,
    /** No build has touched the source, so it holds no compiler's helpers. */
    private readonly isAsWritten = false,
  ) {}

  /** The first `rows` parameters are rows; the one after them is the object of outside values. */
  read(rows: number): Lambda {
    const lambda = this.#function(this.syntax.node, rows, true);
    if (this.#captured.size > 0) throw captureError(this.syntax, rows, [...this.#captured]);
    return lambda;
  }

  #function(node: FunctionNode, rows: number, takesOutside: boolean): Lambda {
    if (node.async || node.generator) throw this.#refuse(node, 'a query lambda cannot be async or a generator.');
    const outer = this.#bindings;
    this.#bindings = new Bindings(outer);
    const parameters = Array.from({ length: rows }, () => this.#variables++);
    node.params.forEach((pattern, index) => {
      const id = parameters[index];
      if (id !== undefined) this.#bind(pattern, { kind: 'variable', id });
      else if (takesOutside && index === rows) this.#bind(pattern, { kind: 'outside', path: [] });
      else throw this.#refuse(node, 'it has more parameters than the database can give it.');
    });
    const noResult = (): never => {
      throw this.#refuse(node, 'it returns nothing. For an object, write x => ({ … }).');
    };
    const body =
      node.body.type === 'BlockStatement' ? this.#block(node.body.body, noResult) : this.#expression(node.body);
    this.#bindings = outer;
    return { kind: 'lambda', parameters, body };
  }

  #bind(pattern: Js.Pattern, binding: Binding): void {
    if (pattern.type === 'Identifier') return this.#bindings.declare(pattern.name, binding);
    if (pattern.type !== 'ObjectPattern') throw this.#refuse(pattern, 'only names and { a, b } patterns translate.');
    for (const property of pattern.properties) {
      if (property.type === 'RestElement') throw this.#refuse(property, 'name each field that you need.');
      this.#bind(property.value, memberOf(binding, this.#propertyName(property.key, property.computed)));
    }
  }

  /** What the statements return. `next` gives what is returned when they run out first. */
  #block(statements: readonly Js.Statement[], next: () => Expression): Expression {
    const outer = this.#bindings;
    const own = new Bindings(outer, { isBlock: true });
    const from = (index: number): Expression => {
      const statement = statements[index];
      this.#bindings = statement ? own : outer;
      return statement ? this.#nested(statement, () => this.#statement(statement, () => from(index + 1))) : next();
    };
    const result = from(0);
    this.#bindings = outer;
    return result;
  }

  #statement(node: Js.Statement, next: () => Expression): Expression {
    if (node.type === 'ReturnStatement' && node.argument) return this.#expression(node.argument);
    if (node.type === 'BlockStatement') return this.#block(node.body, next);
    if (node.type === 'IfStatement') {
      const test = this.#expression(node.test);
      const then = this.#block([node.consequent], next);
      return conditional(test, then, this.#block(node.alternate ? [node.alternate] : [], next));
    }
    if (node.type === 'VariableDeclaration') node.declarations.forEach(item => this.#declare(item, node.kind));
    else if (node.type === 'ExpressionStatement') this.#effect(node.expression);
    else if (node.type !== 'EmptyStatement') throw this.#refuse(node, 'a block may only return a value.');
    return next();
  }

  #declare({ id, init }: Js.VariableDeclarator, kind: Js.VariableDeclaration['kind']): void {
    // A `var` belongs to the whole function, so declaring it again in an inner block would assign to the outer one.
    if (kind === 'var' && init && id.type === 'Identifier' && this.#bindings.isInOuterBlock(id.name))
      throw this.#refuse(id, 'a lambda cannot assign. Give this variable another name.');
    if (init) this.#bind(id, this.#measured(init));
    else if (id.type === 'Identifier') this.#bindings.declare(id.name);
  }

  #effect(node: Js.Expression): void {
    if (node.type === 'SequenceExpression') node.expressions.forEach(item => this.#effect(item));
    else if (node.type === 'AssignmentExpression') this.#binding(node);
    else if (node.type !== 'Literal' && !isCoverageCounter(node)) throw this.#refuse(node, 'its result is not used.');
  }

  #measured(node: Js.Expression): Binding {
    const before = this.#nodes;
    const binding = this.#binding(node);
    this.#sizes.set(binding, this.#nodes - before);
    return binding;
  }

  #expression(node: Operand): Expression {
    const binding = this.#binding(node);
    if (binding.kind !== 'outside') return binding;
    const label = binding.path.length > 0 ? `Parameter "${binding.path.join('.')}"` : 'The parameter';
    return { kind: 'slot', index: this.paths.push(binding.path) - 1, label };
  }

  #binding(node: Operand): Binding {
    if (node === null) throw this.#refuse(this.syntax.node, 'an array has a hole.');
    const binding = this.#nested(node, () => this.#convert(node));
    return binding.kind === 'outside' || binding.source ? binding : { ...binding, source: this.#source(node) };
  }

  #nested<T>(node: Js.Node, read: () => T): T {
    if (++this.#depth > MAX_NESTED || ++this.#nodes > MAX_NODES) throw this.#refuse(node, 'it is too large.');
    const result = read();
    this.#depth--;
    return result;
  }

  #convert(node: NonNullable<Operand>): Binding {
    switch (node.type) {
      case 'Literal':
        if (node.regex) throw this.#refuse(node, 'regular expressions differ between engines. Use includes, or SQL.');
        return constant(node.value as Exclude<typeof node.value, RegExp>);
      case 'Identifier':
        return this.#identifier(node.name);
      case 'ThisExpression':
        return this.#identifier('this');
      case 'ChainExpression':
        return this.#binding(node.expression);
      case 'MemberExpression':
        return memberOf(this.#binding(node.object), this.#propertyName(node.property, node.computed));
      case 'CallExpression':
        return this.#call(node);
      case 'UnaryExpression':
        return this.#unary(node);
      case 'BinaryExpression':
        return this.#binary(node);
      case 'LogicalExpression':
        return logical(node.operator, this.#expression(node.left), this.#expression(node.right));
      case 'ConditionalExpression':
        return conditional(...([node.test, node.consequent, node.alternate].map(this.#read) as Triple));
      case 'TemplateLiteral':
        return { kind: 'template', items: node.quasis.flatMap((text, index) => this.#span(text, node, index)) };
      case 'ArrayExpression':
        return { kind: 'array', items: node.elements.map(this.#read) };
      case 'ObjectExpression':
        return { kind: 'object', entries: node.properties.map(property => this.#entry(property)) };
      case 'ArrowFunctionExpression':
      case 'FunctionExpression':
        return this.#function(node, 1, false);
      case 'SequenceExpression':
        node.expressions.slice(0, -1).forEach(item => this.#effect(item));
        return this.#binding(node.expressions.at(-1) ?? null);
      case 'AssignmentExpression':
        return this.#temporary(node);
      default:
        throw this.#refuse(node, `SQL has nothing like it. ${PASS_IT_IN}`);
    }
  }

  readonly #read = (node: Operand): Expression => this.#expression(node);

  #identifier(name: string): Binding {
    const binding = this.#bindings.find(name);
    if (binding) this.#nodes += this.#sizes.get(binding) ?? 0;
    else if (!GLOBAL_CONSTANTS.has(name)) this.#captured.add(name);
    return binding ?? constant(GLOBAL_CONSTANTS.get(name));
  }

  /** Compilers keep the left side of `?.` and `??` in a variable that is assigned once. */
  #temporary(node: Js.AssignmentExpression): Binding {
    if (node.operator !== '=' || node.left.type !== 'Identifier' || this.#bindings.find(node.left.name)) {
      throw this.#refuse(node, 'a lambda cannot assign. To compare, write ===.');
    }
    const binding = this.#measured(node.right);
    this.#bindings.declare(node.left.name, binding);
    return binding;
  }

  #call(node: Js.CallExpression): Expression {
    const callee = calleeOf(node);
    const name = this.#globalName(callee);
    if (name !== undefined && isOneOf(STATIC_FUNCTIONS, name)) {
      return { kind: 'static', name, args: node.arguments.map(this.#read) };
    }
    const spreads = name === 'Object.assign' || (name !== undefined && !this.isAsWritten && mayBeSpreadHelper(name));
    if (spreads && isLoweredSpread(node)) {
      return { kind: 'object', entries: node.arguments.map(value => ({ value: this.#expression(value) })) };
    }
    const method =
      callee.type === 'MemberExpression' ? String(this.#propertyName(callee.property, callee.computed)) : '';
    if (callee.type !== 'MemberExpression' || !isOneOf(METHODS, method)) {
      if (this.#isOutside(callee)) {
        this.outsideCalls.push(this.#range(node));
        return { kind: 'apply', callee: this.#expression(callee), args: node.arguments.map(this.#read) };
      }
      // The database does not know the process's time zone, so a local part of a date has only its UTC form.
      const meant = method.replace(/^get(?!UTC|Time)/, 'getUTC');
      const advice = name === undefined ? didYouMean(meant, METHODS) : didYouMean(name, STATIC_FUNCTIONS);
      const ways = name === undefined || name.startsWith('Math.') ? PASS_IT_IN : `${PASS_IT_IN} ${PASS_FUNCTION}`;
      throw this.#refuse(node, `the database cannot make this call.${method && advice} ${ways}`);
    }
    return { kind: 'call', object: this.#expression(callee.object), method, args: node.arguments.map(this.#read) };
  }

  /**
   * Whether the node is read from the parameters. A name from outside is never looked up, since a build may rename it.
   */
  #isOutside(node: Js.Expression | Js.Super): boolean {
    if (node.type === 'MemberExpression') return this.#isOutside(node.object);
    return node.type === 'Identifier' && this.#bindings.find(node.name)?.kind === 'outside';
  }

  /** `Number` or `Math.abs`, when the lambda has no variable of that name. */
  #globalName(node: Js.Expression | Js.Super): string | undefined {
    if (node.type === 'Identifier') return this.#bindings.find(node.name) ? undefined : node.name;
    if (node.type !== 'MemberExpression' || node.object.type !== 'Identifier') return undefined;
    const owner = this.#globalName(node.object);
    return owner && `${owner}.${this.#propertyName(node.property, node.computed)}`;
  }

  #unary(node: Js.UnaryExpression): Expression {
    const { operator, argument } = node;
    if (operator === 'void' && argument.type === 'Literal') return constant(undefined);
    if (operator === '+') return { kind: 'static', name: 'Number', args: [this.#expression(argument)] };
    if (operator !== '!' && operator !== '-') throw this.#refuse(node, `SQL has no "${operator}".`);
    return unary(operator === '!' ? 'not' : 'negate', this.#expression(argument));
  }

  #binary(node: Js.BinaryExpression): Expression {
    const test = undefinedTest(node);
    if (test) {
      const left = this.#expression(test.operand);
      return { kind: 'compare', operator: test.negated ? '!==' : '===', left, right: constant(undefined) };
    }
    const { operator } = node;
    const [left, right] = [this.#expression(node.left), this.#expression(node.right)];
    if (isOneOf(['<', '<=', '>', '>='], operator)) return { kind: 'compare', operator, left, right };
    if (isOneOf(['==', '===', '!=', '!=='], operator)) {
      return { kind: 'compare', operator: COMPARISONS[operator], left, right };
    }
    if (!isOneOf(['+', '-', '*', '/', '%'], operator)) throw this.#refuse(node, `"${operator}" does not translate.`);
    // Minifiers write Infinity as 1 / 0.
    if (/^-?1\s*\/\s*0$/.test(this.#source(node)) && left.kind === 'constant') return constant(Number(left.value) / 0);
    return { kind: 'arithmetic', operator, left, right };
  }

  #span(text: Js.TemplateElement, template: Js.TemplateLiteral, index: number): Expression[] {
    const value = template.expressions[index];
    return [...(text.value.cooked ? [constant(text.value.cooked)] : []), ...(value ? [this.#expression(value)] : [])];
  }

  #entry(property: Js.Property | Js.SpreadElement): ObjectEntry {
    if (property.type === 'SpreadElement') return { value: this.#expression(property.argument) };
    const name = String(this.#propertyName(property.key, property.computed));
    if (property.kind !== 'init' || name === '__proto__') throw this.#refuse(property, 'it is not a plain field.');
    return { name, value: this.#expression(property.value) };
  }

  #propertyName(key: Js.Expression | Js.PrivateIdentifier, computed: boolean): string | number {
    if (!computed && key.type === 'Identifier') return key.name;
    if (key.type === 'Literal' && (typeof key.value === 'string' || typeof key.value === 'number')) return key.value;
    throw this.#refuse(key, 'a field must be named in the lambda itself. For a name from data, use a filter object.');
  }

  #source({ start, end }: Js.Node): string {
    return this.syntax.text.slice(start, end);
  }

  #range({ start, end }: Js.Node): [start: number, end: number] {
    const wrapping = this.syntax.text.startsWith('({') ? 2 : 1;
    return [start - wrapping, end - wrapping];
  }

  #refuse(node: Js.Node, reason: string): LambdaError {
    return untranslatable(this.#source(node), reason, this.#range(node));
  }
}

type Triple = [Expression, Expression, Expression];

function memberOf(object: Binding, name: string | number): Binding {
  if (object.kind === 'outside') return { kind: 'outside', path: [...object.path, name] };
  return { kind: 'member', object, name };
}

/** What a name in a lambda stands for: an expression, or a path into the object of outside values. */
type Binding = Expression | OutsidePath;

export interface OutsidePath {
  readonly kind: 'outside';
  readonly path: readonly (string | number)[];
}

/** The names in scope in one function. A name that is declared but not yet assigned has no binding. */
class Bindings {
  readonly #names = new Map<string, Binding | undefined>();

  readonly #isBlock: boolean;

  constructor(
    private readonly outer?: Bindings,
    { isBlock = false } = {},
  ) {
    this.#isBlock = isBlock;
  }

  declare(name: string, binding?: Binding): void {
    this.#names.set(name, binding);
  }

  /** Whether a block or the parameters around this block, in the same function, declare the name. */
  isInOuterBlock(name: string): boolean {
    const { outer } = this;
    return this.#isBlock && outer !== undefined && (outer.#names.has(name) || outer.isInOuterBlock(name));
  }

  find(name: string): Binding | undefined {
    return this.#names.has(name) ? this.#names.get(name) : this.outer?.find(name);
  }
}
