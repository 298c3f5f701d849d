import { expect } from 'chai';
import { ForeignKeyViolationError, NotFoundError, ValidationError } from 'tenon-orm';
import { WritesDb } from '../../fixtures/writes/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';
import { batchVerbs, newUser, verbsOf } from '../../support/write-data.js';

// Two columns for each make more parameters than any engine takes in one statement.
const ROLES = 33_000;
const MISSING = 987_654;
const range = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

describeEachEngine('many-to-many helpers', engine => {
  const db = useRoot(engine, WritesDb);
  const each = (verb: string, rows: number) => batchVerbs(engine, verb, rows);
  const users = () => db().userRepository;
  const addUser = async () => (await users().insert(newUser())).id;
  const idsOf = (entities: { id: number }[]) => entities.map(({ id }) => id).sort((a, b) => a - b);
  const roleIds = async (id: number) => idsOf(await users().getRoles(id));
  /** Engines word their BEGIN differently. */
  const verbsInTransaction = async (work: () => Promise<unknown>) => {
    const verbs = await verbsOf(db(), work);
    expect(verbs.at(-1)).to.equal('COMMIT');
    return verbs.slice(1, -1);
  };

  before(async () => {
    const rows = range(ROLES).map(id => `(${id}, 'role')`);
    await db().connection.executeScript(`INSERT INTO roles (id, name) VALUES ${rows.join(', ')}`);
  });

  it('adds a link once, and tells whether it was new', async () => {
    const id = await addUser();
    const add = (isNew: boolean) => verbsOf(db(), async () => expect(await users().addRole(id, 1)).to.equal(isNew));
    expect(await add(true)).to.deep.equal(['SELECT', 'INSERT']);
    expect(await add(false)).to.deep.equal(['SELECT']);
    expect(idsOf(await db().roleRepository.getUsers(1))).to.deep.equal([id]);
  });

  it('adds a link once when calls race, in transactions too', async () => {
    const id = await addUser();
    const plain = await Promise.all(range(6).map(() => users().addRole(id, 2)));
    const add = () => db().transaction(tx => tx.userRepository.addRole(id, 3));
    const inTransactions = await Promise.all([add(), add()]);
    expect([plain.filter(Boolean).length, inTransactions.filter(Boolean).length]).to.deep.equal([1, 1]);
    expect(await roleIds(id)).to.deep.equal([2, 3]);
  });

  it("removes and clears with one statement each, and leaves others' links", async () => {
    const [id, other] = [await addUser(), await addUser()];
    await users().setRoles(id, [4, 5, 6]);
    await users().setRoles(other, [4, 5]);
    const verbs = await verbsOf(db(), async () => {
      expect([await users().removeRole(id, 4), await users().removeRole(id, 4)]).to.deep.equal([true, false]);
      expect([await users().clearRoles(id), await users().clearRoles(MISSING)]).to.deep.equal([2, 0]);
    });
    expect(verbs).to.deep.equal(['DELETE', 'DELETE', 'DELETE', 'DELETE']);
    expect([await roleIds(id), await roleIds(other)]).to.deep.equal([[], [4, 5]]);
  });

  it('sets the links by writing only the difference', async () => {
    const id = await addUser();
    const set = (ids: number[]) => verbsInTransaction(() => users().setRoles(id, ids));
    expect(await set([2, 3, 3, 4])).to.deep.equal(['SELECT', 'SELECT', ...each('INSERT', 3)]);
    expect(await set([4, 3, 2])).to.deep.equal(['SELECT', 'SELECT']);
    expect(await set([4, 5, 6])).to.deep.equal(['SELECT', 'SELECT', ...each('DELETE', 2), ...each('INSERT', 2)]);
    expect(await roleIds(id)).to.deep.equal([4, 5, 6]);
    await set([]);
    expect(await roleIds(id)).to.deep.equal([]);
  });

  it('toggles each listed link once', async () => {
    const id = await addUser();
    await users().setRoles(id, [2, 3]);
    const verbs = await verbsInTransaction(() => users().toggleRoles(id, [3, 4, 4]));
    expect(verbs).to.deep.equal(['SELECT', 'SELECT', 'DELETE', 'INSERT']);
    await users().toggleRoles(id, []);
    expect(await roleIds(id)).to.deep.equal([2, 4]);
  });

  it('takes more links than a statement has parameters', async () => {
    const id = await addUser();
    expect(await verbsInTransaction(() => users().setRoles(id, range(ROLES)))).to.have.length(
      2 + each('INSERT', ROLES).length,
    );
    const verbs = await verbsInTransaction(() => users().toggleRoles(id, range(ROLES - 1)));
    expect(verbs).to.have.length(2 + each('DELETE', ROLES - 1).length);
    expect(await roleIds(id)).to.deep.equal([ROLES]);
  });

  it('changes nothing when one target is missing, and lets the outer transaction go on', async () => {
    const id = await addUser();
    await users().setRoles(id, [2]);
    await rejection(users().setRoles(id, [3, MISSING]), ForeignKeyViolationError);
    await db().transaction(async () => {
      await rejection(users().toggleRoles(id, [2, MISSING]), ForeignKeyViolationError);
      await users().addRole(id, 4);
    });
    expect(await roleIds(id)).to.deep.equal([2, 4]);
  });

  it('ends with one whole list when sets race, on one owner or on many', async () => {
    const id = await addUser();
    const lists = [[2, 3], [4, 5], [3, 6], [7]];
    await Promise.all(lists.map(list => users().setRoles(id, list)));
    expect(lists).to.deep.include(await roleIds(id));
    const owners = await Promise.all(range(6).map(addUser));
    for (const list of lists) await Promise.all(owners.map(owner => users().setRoles(owner, list)));
    expect(await Promise.all(owners.map(roleIds))).to.deep.equal(owners.map(() => [7]));
  });

  it('sets from the links as they are now, not as an open transaction first saw them (needs concurrent writers)', async function () {
    if (engine.type === 'sqlite') return this.skip();
    const id = await addUser();
    let release!: () => void;
    const outside = new Promise<void>(resolve => (release = resolve)).then(() => users().addRole(id, 2));
    await db().transaction(async () => {
      await roleIds(id);
      release();
      await outside;
      await users().setRoles(id, [3]);
    });
    expect(await roleIds(id)).to.deep.equal([3]);
  });

  it('reports a missing owner or target', async () => {
    await rejection(users().addRole(MISSING, 1), ForeignKeyViolationError);
    await rejection(users().addRole(await addUser(), MISSING), ForeignKeyViolationError);
    await rejection(users().setRoles(MISSING, []), NotFoundError, /No User/);
  });

  it('refuses undefined keys and other bad arguments before any SQL', async () => {
    const none = undefined as never;
    const verbs = await verbsOf(db(), async () => {
      await rejection(users().addRole(1, none), Error, /Role/);
      await rejection(users().removeRole(1, none), Error, /Role/);
      await rejection(users().clearRoles(none), Error, /User/);
      await rejection(users().setRoles(1, [1, none]), Error, /Role/);
      await rejection(users().setRoles(1, none), ValidationError, /takes an array of keys/);
      await rejection(users().toggleRoles(1, '12' as never), ValidationError, /takes an array of keys/);
    });
    expect(verbs).to.deep.equal([]);
  });

  it('keeps the direction of a self-relation', async () => {
    const [a, b] = [await addUser(), await addUser()];
    await Promise.all([users().addFollowee(a, b), users().addFollowee(b, a)]);
    await users().setFollowees(a, [a]);
    expect([idsOf(await users().getFollowees(a)), idsOf(await users().getFollowees(b))]).to.deep.equal([[a], [a]]);
  });

  it('matches compound keys as wholes', async () => {
    const shelves = db().shelfRepository;
    const shelf = { aisle: 'A', position: 1 };
    const big = 2n ** 53n;
    const [a, b, c, d] = [1, 2].flatMap(batch => [big, big + 1n].map(serial => ({ batch, serial })));
    await shelves.insert(shelf);
    for (const crate of [a!, b!, c!, d!]) await db().crateRepository.insert(crate);
    await shelves.setNeighbours(shelf, [a!, b!, c!]);
    await shelves.toggleNeighbours(shelf, [a!, d!]);
    expect([await shelves.removeNeighbour(shelf, c!), await shelves.addNeighbour(shelf, b!)]).to.deep.equal([
      true,
      false,
    ]);
    const linked = (await shelves.getNeighbours(shelf)).map(({ batch, serial }) => ({ batch, serial }));
    expect(linked).to.have.deep.members([b, d]);
  });

  it('takes primary keys where the junction refers to unique columns', async () => {
    const airlines = db().airlineRepository;
    const { id } = await airlines.insert({ code: 'DY' });
    const [no, se, dk, nameless] = await Promise.all(
      ['NO', 'SE', 'DK', null].map(async code => (await db().countryRepository.insert({ code })).id),
    );
    await airlines.addDestination(id, no!);
    const verbs = await verbsInTransaction(() => airlines.toggleDestinations(id, [no!, se!, dk!]));
    expect(verbs).to.deep.equal(['SELECT', 'SELECT', 'SELECT', 'DELETE', ...each('INSERT', 2)]);
    await rejection(airlines.setDestinations(id, [no!, MISSING]), ForeignKeyViolationError, /no Country has/);
    await rejection(airlines.addDestination(id, nameless!), ValidationError, /Country\.code, which is null/);
    await rejection(airlines.addDestination(MISSING, no!), ForeignKeyViolationError, /no Airline has/);
    expect([await airlines.removeDestination(id, dk!), await airlines.removeDestination(id, MISSING)]).to.deep.equal([
      true,
      false,
    ]);
    expect(await db().connection.query('SELECT * FROM routes')).to.deep.equal([
      { airline_code: 'DY', country_code: 'SE' },
    ]);
    expect(await airlines.clearDestinations(id)).to.equal(1);
  });

  describe('through an entity', () => {
    const addTeam = async () => (await db().teamRepository.insert({ name: 'Team' })).id;
    const memberships = (id: number) =>
      db().membershipRepository.query().where('user_id = @id', { id }).orderBy('id').toList();

    it('stores junction data, with initializers, defaults and timestamps for the rest', async () => {
      const [id, team] = [await addUser(), await addTeam()];
      const before = Date.now();
      await users().addTeam(id, team, { title: 'lead' });
      expect(await users().addTeam(id, team.toUpperCase(), { title: 'other' })).to.equal(false);
      const [membership, ...others] = await memberships(id);
      expect(membership).to.include({ teamId: team, title: 'lead', level: 5 });
      expect(membership!.joinedAt.getTime()).to.be.within(before, Date.now());
      expect(others).to.deep.equal([]);
    });

    it('keeps the data of links that stay, and runs initializers for each new one', async () => {
      const [id, kept, second, third] = [await addUser(), await addTeam(), await addTeam(), await addTeam()];
      await users().addTeam(id, kept, { title: 'lead' });
      const verbs = await verbsInTransaction(() => users().setTeams(id, [kept, second, third]));
      expect(verbs).to.deep.equal(['SELECT', 'SELECT', ...each('INSERT', 2)]);
      const rows = await memberships(id);
      expect(rows.map(row => row.title)).to.deep.equal(['lead', 'member', 'member']);
      expect(new Set(rows.map(row => row.badge)).size).to.equal(3);
    });

    it('adds one link when calls race and no constraint would stop a second', async () => {
      const [id, team] = [await addUser(), await addTeam()];
      await Promise.all(range(6).map(() => users().addTeam(id, team)));
      expect(await memberships(id)).to.have.length(1);
    });

    it('refuses junction data that it would not store', async () => {
      const [id, team] = [await addUser(), await addTeam()];
      await rejection(users().addTeam(id, team, { titel: 'x' } as never), ValidationError, /Did you mean "title"/);
      await rejection(users().addTeam(id, team, { userId: id + 1 } as never), ValidationError, /from the two keys/);
      expect(await memberships(id)).to.deep.equal([]);
    });
  });
});
