// Fingerprints of a model's declarations. They cover what generated code depends on, and leave out layout, comments
// and methods. A change to what they cover needs a new FINGERPRINT_FORMAT.
import { ts } from 'ts-morph';
import { sha256 } from '../../lib/schema/hash.js';

const MAPS_FIELD =
  /\b(Id|Column|Ignore|Embedded|Unique|Index|Check|ForeignKeyConstraint|Version|(Cre|Upd)atedAt|DeletedAt|(One|Many)To(One|Many))\b/;

/** Formatters add and remove these tokens, and the modifiers change no column. */
const LAYOUT = new Set([';', ',', '|', '(', ')', '{', '}', 'export', 'default', 'public', 'readonly']);

/** The fingerprint of each of these top-level declarations that the source has. */
export function declarationFingerprints(file: string, text: string, names: readonly string[]): Map<string, string> {
  const { statements } = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  const outlines = new Map<string, string>();
  for (const statement of statements) {
    for (const node of ts.isVariableStatement(statement) ? statement.declarationList.declarations : [statement]) {
      const name = ts.getNameOfDeclaration(node as ts.Declaration)?.getText();
      if (name === undefined || !names.includes(name)) continue;
      // Of a mixin, only the class that it makes counts.
      const classes = ts.isClassLike(node) ? [node] : classesIn(node);
      outlines.set(name, (outlines.get(name) ?? '') + (classes.map(classOutline).join('') || spell(node)));
    }
  }
  return new Map([...outlines].map(([name, outline]) => [name, sha256(outline).slice(0, 8)]));
}

/** The outermost classes inside a node, such as the one that a mixin makes. */
export function classesIn(node: ts.Node): ts.ClassLikeDeclaration[] {
  const found: ts.ClassLikeDeclaration[] = [];
  node.forEachChild(child => void found.push(...(ts.isClassLike(child) ? [child] : classesIn(child))));
  return found;
}

function classOutline({ typeParameters, heritageClauses, members }: ts.ClassLikeDeclaration): string {
  const base = heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
  return ['class', spell(...(typeParameters ?? []), base), ...members.flatMap(memberOutline).sort()].join('\n');
}

function memberOutline(member: ts.ClassElement): string | [] {
  if (ts.isConstructorDeclaration(member)) {
    // On a parameter, `public` or `readonly` declares a field.
    const marks = member.parameters.map(part => (ts.isParameterPropertyDeclaration(part, member) ? 'field ' : ''));
    return `constructor ${member.parameters.map((part, index) => marks[index] + spell(part)).join('')}`;
  }
  if (!ts.isPropertyDeclaration(member)) return [];
  const { name, questionToken, exclamationToken, type, initializer } = member;
  const flags = ts.getCombinedModifierFlags(member);
  // A static field matters only as a constant.
  const isConstant = flags & ts.ModifierFlags.Readonly && !contains(initializer, ts.isCallOrNewExpression);
  if (flags & ts.ModifierFlags.Static && !isConstant) return [];
  const decorators = (ts.getDecorators(member) ?? [])
    .filter(({ expression }) => MAPS_FIELD.test(expression.getText().split('(')[0]!))
    .map(decorator => spell(decorator))
    // A codec holds code, so the options around it are left to the comparison of decorators at run time.
    .map(spelled => (spelled.includes(' codec ') ? 'codec' : spelled));
  const value = contains(initializer, ts.isFunctionLike) ? undefined : initializer;
  const declared = spell(...(ts.getModifiers(member) ?? []), name, questionToken, exclamationToken, type);
  return `${decorators.sort().join('')}${declared}${initializer ? '=' : ''}${spell(value)}`;
}

function contains(node: ts.Node | undefined, test: (node: ts.Node) => boolean): boolean {
  return node !== undefined && (test(node) || node.forEachChild(child => contains(child, test)) === true);
}

/** The tokens of the nodes, as text in which no choice of a formatter shows. */
function spell(...nodes: (ts.Node | undefined)[]): string {
  return nodes.map(node => (node === undefined || ts.isJSDoc(node) ? '' : spellNode(node))).join('');
}

function spellNode(node: ts.Node): string {
  // `Json<T>` is stored alike for every `T`.
  if (ts.isTypeReferenceNode(node) && /\bJson$/.test(node.typeName.getText())) return 'Json ';
  if (ts.isIdentifier(node) || ts.isNumericLiteral(node)) return `${node.text} `;
  if (ts.isStringLiteralLike(node) || ts.isTemplateLiteralToken(node)) {
    const isName = (node.parent as ts.NamedDeclaration).name === node;
    return `${isName ? node.text : JSON.stringify(node.text)} `;
  }
  if (!ts.isToken(node)) return spell(...node.getChildren());
  const text = node.getText();
  if (ts.isRegularExpressionLiteral(node)) return `${text.replace(/\w+$/, flags => [...flags].sort().join(''))} `;
  return LAYOUT.has(text) ? '' : `${ts.isBigIntLiteral(node) ? text.toLowerCase() : text} `;
}
