import type { CheckedRelation } from '../check/model/checked-model.js';
import { type Helper, methodsOf } from '../check/relations/relation-methods.js';
import { camelCase, singular } from '../naming.js';
import type { EntityScope } from './entity-scope.js';
import { RUNTIME } from './import-list.js';
import { junctionDataParameter } from './input-types.js';
import { block, enclose, quote } from './source.js';

interface Signature {
  /** The parameters after `id`. */
  readonly parameters: readonly string[];
  readonly result: string;
}

function signatureOf(scope: EntityScope, relation: CheckedRelation, helper: Helper): Signature {
  const { field, target, kind, localColumns } = relation;
  const noun = camelCase(kind === 'manyToMany' ? singular(field.name) : field.name);
  const parameter = `${/^\p{L}/u.test(noun) ? noun : 'target'}Id`;
  const targetKey = (): string => scope.generated('Key', target);
  switch (helper) {
    case 'readRelation':
      return { parameters: [], result: scope.classOf(target) + (kind.endsWith('Many') ? '[]' : ' | null') };
    case 'pointRelation': {
      const orNull = localColumns.some(column => column.nullable) ? ' | null' : '';
      return { parameters: [`${parameter}: ${targetKey()}${orNull}`], result: 'void' };
    }
    case 'linkOne': {
      const data = junctionDataParameter(scope, relation);
      return { parameters: [`${parameter}: ${targetKey()}`, ...(data === undefined ? [] : [data])], result: 'boolean' };
    }
    case 'unlinkOne':
      return { parameters: [`${parameter}: ${targetKey()}`], result: 'boolean' };
    case 'unlinkAll':
      return { parameters: [], result: 'number' };
    case 'linkOnly':
    case 'flipLinks':
      return { parameters: [`${parameter}s: readonly ${targetKey()}[]`], result: 'void' };
  }
}

export function repositoryClass(scope: EntityScope): string {
  const isView = scope.entity.view !== undefined;
  const methods = scope.entity.relations.flatMap(relation =>
    methodsOf(relation)
      .filter(({ helper }) => !isView || helper === 'readRelation')
      .map(({ name, helper }) => {
        const { parameters, result } = signatureOf(scope, relation, helper);
        const all = [`id: ${scope.generated('Key')}`, ...parameters];
        const passed = [quote(relation.field.name), ...all.map(parameter => parameter.replace(/\??:.*/s, ''))];
        return block(enclose(`${name}(`, all, `): Promise<${result}>`, 4), [
          `return this.${helper}(${passed.join(', ')});`,
        ]);
      }),
  );
  const base = `${scope.imports.value(RUNTIME, isView ? 'ViewRepository' : 'Repository')}<${scope.generated('Types')}>`;
  return block(`export class ${scope.generated('Repository')} extends ${base}`, methods, '\n\n');
}
