/**
 * What happens to a row when the row that it points at is deleted or changes its key.
 *
 * @example
 * @ManyToOne({ onDelete: RelationAction.setNull }) editor?: User | null;
 */
export const RelationAction = {
  cascade: 'cascade',
  restrict: 'restrict',
  setNull: 'setNull',
  setDefault: 'setDefault',
  noAction: 'noAction',
} as const;
export type RelationAction = keyof typeof RelationAction;

export { RelationAction as ConstraintAction, RelationAction as ForeignKeyAction };
