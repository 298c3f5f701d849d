import { createHash } from 'node:crypto';
import { Db, eq, trusted } from 'tenon-orm';
import { Label, Project, Task, Tenant } from './entities.js';
import { ApiDbBase } from './generated/index.js';

@Db({ entities: [Tenant, Project, Task, Label], migrationVersion: 1, name: 'api' })
export class ApiDb extends ApiDbBase {
  /** The database as one tenant knows it. No route has any other, so none says `tenantId`. */
  forTenant(tenantId: number): this {
    return this.withFilter('tenant', Tenant, { id: tenantId })
      .withFilter('tenant', Project, { tenantId })
      .withFilter('tenant', Task, { tenantId })
      .withFilter('tenant', Label, { tenantId });
  }

  addTenant(name: string, apiKey: string): Promise<Tenant> {
    return this.tenantRepository.insert({ name, apiKeyHash: trusted(hash(apiKey)) });
  }

  /** Every request asks this, so it is cached. Any write to the tenants makes the next one ask again. */
  tenantIdFor(apiKey: string): Promise<number | null> {
    return this.tenantRepository
      .query()
      .where({ apiKeyHash: eq(hash(apiKey)) })
      .select('id')
      .remember(60_000)
      .firstOrDefault();
  }
}

function hash(apiKey: string): string {
  return createHash('sha256').update(apiKey).digest('hex');
}
