export declare const another: number, idOfAnotherTenant: number, authorId: number;
export const tenantDb = db.withFilter('tenant', Post, { tenantId });
