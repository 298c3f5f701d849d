import { QueryError } from '../../errors/index.js';
import { isRequired } from '../../model/metadata/foreign-keys.js';
import type { Relation } from '../../model/metadata/model.js';
import { checkIncludePath } from '../include-depth.js';
import {
  type QueryState,
  type RelationSummary,
  type Step,
  type StepOperation,
  stepsOf,
  summaryProperty,
} from '../query-steps.js';
import { field } from '../translate/field-names.js';
import { collectionTotal, exists } from '../translate/rows/collections.js';
import type { Selection } from '../translate/rows/selection.js';
import { ALWAYS } from '../translate/scalars/logic.js';
import { type Collection, describeValue, type EntityValue, type Include, type Scalar } from '../translate/value.js';
import type { InnerQuery } from './bound-clause.js';

const REFINEMENTS = new Set<StepOperation['kind']>([
  'where',
  'orWhere',
  'orderBy',
  'thenBy',
  'latest',
  'skip',
  'take',
  'include',
  'thenInclude',
  'summary',
  'ignoreFilters',
]);

const DROPPING = new Set<StepOperation['kind']>(['where', 'orWhere', 'skip']);

function entityRow({ shape }: Selection, step: string): EntityValue {
  if (shape.kind !== 'entity')
    throw new QueryError(`${step} needs a query of entities, and this one gives ${describeValue(shape)}.`);
  return shape;
}

export function include(
  selection: Selection,
  path: readonly string[],
  refinement: InnerQuery | undefined,
  continues: boolean,
): void {
  const row = entityRow(selection, 'include');
  if (continues && !selection.lastInclude) throw new QueryError('thenInclude goes straight after an include.');
  checkIncludePath(path);
  let { entity, include: node } = continues
    ? selection.lastInclude!
    : { entity: row.entity, include: { includes: row.includes } };
  let relation: Relation | undefined;
  for (const name of path) {
    relation = entity.relation(name);
    entity = relation.target;
    const next: Include = node.includes.get(name) ?? { includes: new Map() };
    node.includes.set(name, next);
    node = next;
  }
  selection.lastInclude = { entity, include: node };
  if (!refinement) return;
  if (node.refinement)
    throw new QueryError(`The include of "${path.join('.')}" is refined twice. Refine it in one call.`);
  const odd = stepsOf(refinement.input.state).find(step => !REFINEMENTS.has(step.operation.kind));
  if (odd)
    throw new QueryError(`An include can be filtered, ordered and paged, but cannot take ${odd.operation.kind}.`);
  if (isRequired(relation!) && mayDropRows(refinement.input.state)) {
    throw new QueryError(
      `${relation!.source.name}.${relation!.name} is required, so its include cannot leave the row out. ` +
        `Put the condition on the outer query, as in where(row => row.${relation!.name}.…), or test the loaded row.`,
    );
  }
  node.refinement = refinement;
}

function mayDropRows(state: QueryState): boolean {
  const drops = ({ operation, clauses }: Step): boolean =>
    operation.kind === 'take' ? operation.count === 0 : DROPPING.has(operation.kind) && clauses.length > 0;
  return state.trashed === 'only' || stepsOf(state).some(drops);
}

export function summarize(selection: Selection, summary: RelationSummary): void {
  const owner = entityRow(selection, `with${summary.of}`);
  const { entity } = owner;
  const related: Collection = {
    kind: 'collection',
    source: { owner, relation: entity.relation(summary.relation) },
    calls: [],
  };
  const property = summaryProperty(summary);
  if (entity.findColumn(property)?.field === property || entity.relations.has(property)) {
    throw new QueryError(`${entity.name} has a field "${property}" of its own. Use select to name the value.`);
  }
  const summed = summary.field;
  const total = (): Scalar => collectionTotal(related, summed === undefined ? undefined : row => field(row, summed));
  owner.extras.set(property, summary.of === 'Exists' ? exists(related, () => ALWAYS) : total());
}
