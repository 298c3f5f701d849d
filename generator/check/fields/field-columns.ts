// Sorts an entity's fields into columns, embedded values, and relation fields, which are resolved later.
import { quoteName } from '../../../lib/errors/index.js';
import { applyStyle } from '../../naming.js';
import { type FieldDeclaration, mayBeAbsent, type ObjectDeclaration } from '../../read/declarations.js';
import {
  type CheckContext,
  type CheckedColumn,
  type CheckedEmbedded,
  type CheckedEntity,
  fieldPath,
} from '../model/checked-model.js';
import { checkDecorators, type DecoratorName, find, findAll, placeOf } from '../model/decorator-options.js';
import { ROLE_DECORATORS, withRole } from './column-roles.js';
import { checkStorage } from './value-type.js';

export const RELATION_DECORATORS = ['ManyToOne', 'OneToMany', 'OneToOne', 'ManyToMany'] as const;
const COLUMN_DECORATORS = ['Id', 'Column', ...ROLE_DECORATORS] as const;

/** The embedded value, if any, whose fields are being added. */
interface Scope {
  readonly parent?: CheckedEmbedded;
  readonly prefix: string;
  readonly mayBeAbsent: boolean;
}

export function addFields(entity: CheckedEntity, context: CheckContext, scope?: Scope): void {
  const { diagnostics } = context;
  const current = scope ?? { prefix: '', mayBeAbsent: false };
  for (const field of (scope?.parent?.declaration ?? entity.declaration).fields) {
    checkDecorators(field, 'field', diagnostics);
    const path = [...(scope?.parent?.path ?? []), field];
    const label = `${entity.name}.${fieldPath({ path })}`;
    const refuse = (names: readonly DecoratorName[], where: string): void => {
      for (const use of findAll(field, ...names))
        diagnostics.error(use.at, `@${use.name} cannot be used on ${label}, ${where}`);
    };

    if (field.name === '__proto__' || field.name === '' || field.name.includes('.')) {
      diagnostics.error(
        field.at,
        `A field cannot be named ${quoteName(field.name)}. Rename it, and name the column with @Column({ name }).`,
      );
    } else if (find(field, 'Embedded')) {
      refuse(
        [...COLUMN_DECORATORS, ...RELATION_DECORATORS],
        'which is embedded. Decorate the fields of its class instead.',
      );
      addEmbedded(entity, path, label, current, context);
    } else if (isRelation(field)) {
      refuse(COLUMN_DECORATORS, 'which is a relation. Declare a field for its foreign key, and decorate that.');
      if (!scope) entity.relationFields.push(field);
      else diagnostics.error(field.at, `${label} is a relation inside an embedded value. Move it to ${entity.name}.`);
    } else {
      if (scope) refuse(['Id'], 'which is inside an embedded value. Move it to the entity.');
      entity.columns.push(checkColumn(path, label, current, context));
    }
  }
}

function isRelation(field: FieldDeclaration): boolean {
  const { shape } = field.type;
  const holdsEntity = shape.kind === 'class' && shape.isEntity && find(field, 'Column')?.options.codec === undefined;
  return holdsEntity || find(field, ...RELATION_DECORATORS) !== undefined;
}

function checkColumn(path: FieldDeclaration[], label: string, scope: Scope, context: CheckContext): CheckedColumn {
  const { diagnostics, naming } = context;
  const field = path.at(-1)!;
  const column = find(field, 'Column');
  const options = column?.options ?? {};
  const stored = checkStorage(field, label, diagnostics);
  const takesNothing = mayBeAbsent(field.type);
  if (column && options.nullable && !takesNothing) {
    diagnostics.warn(
      placeOf(column, 'nullable'),
      `${label} can be read as null, which its type hides. Add "| null" to it.`,
    );
  }
  if (column && options.codec !== undefined && scope.parent && !scope.parent.instanceOf) {
    diagnostics.error(placeOf(column, 'codec'), `${label} has a codec, so ${importAdvice(scope.parent.declaration)}`);
  }
  const checked: CheckedColumn = {
    name: scope.prefix + (options.name ?? applyStyle(field.name, naming.columns)),
    at: field.at,
    label,
    path,
    ...(stored ?? { storage: { type: 'text' }, js: 'string', isBroken: true }),
    isExplicit: [options.type, options.length, options.precision, options.codec, options.storedAs].some(
      option => option !== undefined,
    ),
    nullable: scope.mayBeAbsent || (options.nullable ?? takesNothing),
    hasCodec: options.codec !== undefined,
  };
  return withRole(checked, diagnostics);
}

function addEmbedded(
  entity: CheckedEntity,
  path: FieldDeclaration[],
  label: string,
  scope: Scope,
  context: CheckContext,
): void {
  const { diagnostics, naming } = context;
  const field = path.at(-1)!;
  const { embedded: declaration, type } = field;
  if (!declaration || declaration.fields.length === 0) {
    return diagnostics.error(
      field.at,
      `${label} cannot be embedded: ${type.text} is not one object with fields, or it holds itself. Use Json<…> instead.`,
    );
  }
  checkDecorators(declaration, 'class', diagnostics);
  const canConstruct = !declaration.needsArguments || declaration.constructedMember === undefined;
  const instanceOf = declaration.isSafeToImport && canConstruct ? declaration.exported : undefined;
  if (!canConstruct) diagnostics.error(declaration.at, unconstructable(declaration));
  else if (!instanceOf && (declaration.hasMethods || declaration.constructedMember !== undefined)) {
    const advice = declaration.isClass ? importAdvice(declaration) : `make ${declaration.name} a class.`;
    diagnostics.error(field.at, `${label} has members that a plain object would lack, so ${advice}`);
  }
  const absent = type.allowsNull ? 'null' : type.allowsUndefined ? 'undefined' : undefined;
  const parent: CheckedEmbedded = { path, declaration, absent, instanceOf };
  entity.embedded.push(parent);
  const separator = naming.columns === 'PascalCase' ? '' : '_';
  const prefix = find(field, 'Embedded')?.options.prefix ?? applyStyle(field.name, naming.columns) + separator;
  addFields(entity, context, { parent, prefix: scope.prefix + prefix, mayBeAbsent: scope.mayBeAbsent || !!absent });
}

export function importAdvice({ name }: ObjectDeclaration): string {
  return `generated code must import ${name}. Export it from a file that imports neither the root nor generated code.`;
}

export function unconstructable({ name, constructedMember }: ObjectDeclaration): string {
  return (
    `${name} cannot be built from a row: only its constructor sets up ${constructedMember}, and that needs arguments. ` +
    "Make the constructor's parameters optional, or turn the member into a getter."
  );
}
