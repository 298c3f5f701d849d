// `npm run test:api`. Every route that the app registers needs an entry in CALLS, and then meets every check here.
import { expect } from 'chai';
import Fastify from 'fastify';
import { trusted } from 'tenon-orm';
import { countStatements, describeEachEngine, useRoot } from '../../../spec/support/engines.js';
import { serve } from '../src/app.js';
import { ApiDb } from '../src/db.js';

/** The rows of one tenant. Every text in them holds the tenant's name. */
interface Rows {
  readonly name: string;
  readonly apiKey: string;
  readonly tenantId: number;
  readonly project: number;
  readonly task: number;
  readonly label: number;
}

/** A request, and the status that it gets when `to` are another tenant's rows. */
type Call = readonly [path: string, statusIfForeign: number, body?: unknown];

/** Each route's ways to name a row. `own` are the caller's rows, and `to` those that it aims at. */
const CALLS: Record<string, (to: Rows, own: Rows) => Call[]> = {
  'GET /tenant': () => [['/tenant', 200]],
  'GET /projects': () => [['/projects', 200]],
  'GET /projects/:id': to => [[`/projects/${to.project}`, 404]],
  'POST /projects': to => [
    ['/projects', 201, { id: to.project, tenantId: to.tenantId, name: 'new', webhookSecret: SECRET }],
  ],
  'PATCH /projects/:id': (to, own) => [
    [`/projects/${to.project}`, 404, { name: 'changed' }],
    [`/projects/${own.project}`, 200, { id: to.project, tenantId: to.tenantId, tasks: [{ id: to.task }] }],
  ],
  'DELETE /projects/:id': to => [[`/projects/${to.project}`, 404]],
  'POST /projects/:id/complete': to => [[`/projects/${to.project}/complete`, 200]],
  'GET /tasks': to => [
    ['/tasks', 200],
    [`/tasks?projectId=${to.project}`, 200],
  ],
  'GET /tasks/:id': to => [[`/tasks/${to.task}`, 404]],
  'POST /tasks': (to, own) => [
    ['/tasks', 422, { title: 'new', projectId: to.project }],
    ['/tasks', 201, { title: 'new', projectId: own.project, tenantId: to.tenantId, labels: [{ id: to.label }] }],
  ],
  'PATCH /tasks/:id': (to, own) => [
    [`/tasks/${to.task}`, 404, { done: true }],
    [`/tasks/${own.task}`, 422, { projectId: to.project }],
    [`/tasks/${own.task}`, 200, { tenantId: to.tenantId, project: { id: to.project } }],
  ],
  'DELETE /tasks/:id': to => [[`/tasks/${to.task}`, 404]],
  'PUT /tasks/:id/labels': (to, own) => [
    [`/tasks/${to.task}/labels`, 404, []],
    [`/tasks/${own.task}/labels`, 422, [to.label]],
  ],
  'GET /labels': () => [['/labels', 200]],
  'PUT /labels/:name': to => [['/labels/urgent', 200, { id: to.label, tenantId: to.tenantId, color: 'changed' }]],
};

const SECRET = 'whsec-0123';
const HIDDEN = /apiKeyHash|webhookSecret|api_key_hash|webhook_secret|whsec-|[0-9a-f]{64}/;

describeEachEngine('the API example', engine => {
  const db = useRoot(engine, ApiDb);
  const app = Fastify({ exposeHeadRoutes: false });
  const routes: string[] = [];
  let address: string;
  let tenants = 0;

  before(async () => {
    app.addHook('onRoute', ({ method, url }) => void routes.push(...[method].flat().map(each => `${each} ${url}`)));
    serve(app, db());
    address = await app.listen({ host: '127.0.0.1', port: 0 });
  });
  after(() => app.close());

  /** No answer, whatever its status, may hold a hidden field. */
  async function send(apiKey: string | undefined, method: string, path: string, body?: unknown) {
    const headers = new Headers(body === undefined ? {} : { 'content-type': 'application/json' });
    if (apiKey !== undefined) headers.set('authorization', `Bearer ${apiKey}`);
    const response = await fetch(address + path, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    expect(text, `${method} ${path}`).not.to.match(HIDDEN);
    return { status: response.status, text, json: text === '' ? undefined : JSON.parse(text) };
  }

  async function newTenant(): Promise<Rows> {
    const name = `tenant-${++tenants}-`;
    const { id: tenantId } = await db().addTenant(name, `key-${name}`);
    const owned = { tenantId: trusted(tenantId) };
    const task = await db().taskRepository.insert({
      ...owned,
      title: `${name}task`,
      project: { ...owned, name: `${name}project`, webhookSecret: SECRET },
      labels: [{ ...owned, name: 'urgent', color: `${name}color` }],
    });
    return {
      name,
      apiKey: `key-${name}`,
      tenantId,
      project: task.projectId,
      task: task.id,
      label: task.labels![0]!.id,
    };
  }

  /** All that is the tenant's or points at it, by raw SQL, which knows no filter. */
  function stored({ tenantId, project, task, label }: Rows) {
    const sources = [
      `tenants WHERE id = ${tenantId}`,
      `projects WHERE tenant_id = ${tenantId}`,
      `tasks WHERE tenant_id = ${tenantId} OR project_id = ${project}`,
      `labels WHERE tenant_id = ${tenantId}`,
      `tasks_labels WHERE tasks_id = ${task} OR labels_id = ${label}`,
    ];
    return Promise.all(sources.map(from => db().connection.rawQuery(`SELECT * FROM ${from} ORDER BY 1, 2`)));
  }

  it('has calls for every route of the app', () => {
    expect(routes).to.have.members(Object.keys(CALLS));
  });

  for (const [route, calls] of Object.entries(CALLS)) {
    const method = route.split(' ')[0]!;
    it(`${route} serves a tenant its own rows, and neither shows nor changes another's`, async () => {
      const [own, other] = [await newTenant(), await newTenant()];
      // The other tenant reads first, so that its answers are in the cache.
      for (const [path] of method === 'GET' ? calls(other, other) : [])
        expect((await send(other.apiKey, method, path)).text).to.include(other.name);
      const before = await stored(other);
      for (const [path, status, body] of calls(other, own)) {
        for (const apiKey of [undefined, 'unknown'])
          expect((await send(apiKey, method, path, body)).status).to.equal(401);
        const answer = await send(own.apiKey, method, path, body);
        expect(answer.status, `${path}: ${answer.text}`).to.equal(status);
        expect(answer.text).not.to.include(other.name);
      }
      // The same calls work on its own rows, so it was the tenant that they failed for.
      for (const [path, , body] of calls(own, own)) {
        const answer = await send(own.apiKey, method, path, body);
        expect(answer.status, `${path}: ${answer.text}`).to.be.within(200, 204);
      }
      expect(await stored(other)).to.eql(before);
    });
  }

  it('stores a hidden field that it is given', async () => {
    const { apiKey, tenantId } = await newTenant();
    const { json } = await send(apiKey, 'POST', '/projects', { name: 'new', webhookSecret: SECRET });
    expect(await db().projectRepository.findById(json.id)).to.include({ tenantId, webhookSecret: SECRET });
  });

  it("pages by cursor, and shows nothing of another tenant for that tenant's cursor", async () => {
    const [own, other] = [await newTenant(), await newTenant()];
    const made = [own.task];
    for (const title of ['a', 'b', 'c', 'd']) {
      made.push((await send(own.apiKey, 'POST', '/tasks', { title, projectId: own.project })).json.id);
      await send(other.apiKey, 'POST', '/tasks', { title, projectId: other.project });
    }
    const pages = [(await send(own.apiKey, 'GET', '/tasks?take=2')).json];
    while (pages.at(-1).nextCursor)
      pages.push((await send(own.apiKey, 'GET', `/tasks?take=2&after=${pages.at(-1).nextCursor}`)).json);
    expect(pages.map(page => page.data.length)).to.eql([2, 2, 1]);
    expect(pages.flatMap(page => page.data).map(task => task.id)).to.eql(made.reverse());
    const borrowed = await send(other.apiKey, 'GET', `/tasks?after=${pages[0].nextCursor}`);
    expect(borrowed.text).to.include(other.name).and.not.include(own.name);
  });

  it('answers from the cache until a write, or a changed key, makes that stale', async () => {
    const { apiKey, project, tenantId } = await newTenant();
    const detail = async () => (await send(apiKey, 'GET', `/projects/${project}`)).json;
    await detail();
    expect(await countStatements(db(), detail)).to.eql([]);
    await send(apiKey, 'POST', `/projects/${project}/complete`);
    expect((await detail()).tasks[0].done).to.equal(true);
    await db().tenantRepository.update(tenantId, { apiKeyHash: trusted('revoked') });
    expect((await send(apiKey, 'GET', '/projects')).status).to.equal(401);
  });

  it('answers bad input with 400', async () => {
    const { apiKey, task } = await newTenant();
    const calls: [string, string, unknown?][] = [
      ['POST', '/projects', {}],
      ['POST', '/projects', []],
      ['PATCH', `/tasks/${task}`, { done: 'yes' }],
      ['PUT', '/labels/new', {}],
      ['GET', '/tasks/one'],
      ['GET', '/tasks?after=nonsense'],
    ];
    for (const call of calls) expect((await send(apiKey, ...call)).status, call[1]).to.equal(400);
  });
});
