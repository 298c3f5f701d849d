import { inspect } from 'node:util';
import { expect } from 'chai';
import { and, eq, none, not, QueryError, some, startsWith, TenonError, trusted } from 'tenon-orm';
import { Member, ShapesDb } from '../../fixtures/shapes/model.js';
import { rejection } from '../../support/assertions.js';
import { countStatements, describeEachEngine, useRoot } from '../../support/engines.js';

/** What a request supplies, past the compiler. */
const given = (value: unknown) => value as never;

describeEachEngine('hidden fields', engine => {
  const db = useRoot(engine, ShapesDb);
  const [members, articles] = [() => db().memberRepository.query(), () => db().articleRepository.query()];
  let inserted: Member;
  before(async () => {
    inserted = await db().memberRepository.insert({
      name: 'Ada',
      card: { holder: 'A', pin: 'secret-pin', verified: trusted(false) },
      articles: [{ title: 'One' }],
      tokens: [{ value: 'secret-token' }],
    });
  });

  it('show in no spread, clone or log of what was read, written or selected', async () => {
    const uow = db().unitOfWork();
    const results = [
      inserted,
      new Member(),
      await db().memberRepository.update(1, { name: 'Ada' }),
      await members()
        .include(m => m.tokens)
        .first(),
      await db().load(await members().first(), 'tokens'),
      await articles().include('author').first(),
      await uow.memberRepository
        .query()
        .include(m => m.tokens)
        .first(),
      uow.memberRepository.create({
        name: 'new',
        card: { holder: 'B', pin: 'secret', verified: trusted(false) },
        tokens: [],
      }),
      await members()
        .select(m => ({ ...m }))
        .first(),
      await members()
        .select(m => ({ name: m.name, passwordHash: m.passwordHash }))
        .first(),
      (await members().select('card').first())!,
      uow.entry(await uow.memberRepository.query().first()).originalValues,
    ];
    for (const result of results) {
      const copies = [result, { ...result }, structuredClone(result), Object.entries(result)];
      expect(inspect(copies, { depth: null })).not.to.match(/secret|passwordHash|pin|tokens/);
    }
    const [read, selected] = [results[3] as Member, results[8] as Member];
    expect([read.passwordHash, read.card?.pin, read.tokens?.[0]?.value, selected.passwordHash]).to.deep.equal([
      ...['secret-hash', 'secret-pin', 'secret-token', 'secret-hash'],
    ]);
  });

  it('are still tracked and saved', async () => {
    const { id } = await db().memberRepository.insert({
      name: 'Bo',
      card: { holder: 'B', pin: '1', verified: trusted(false) },
    });
    await db().unitOfWork(async uow => {
      const bo = await uow.memberRepository
        .query()
        .include(m => m.tokens)
        .first({ id });
      bo.card!.pin = '2';
      bo.tokens.push(uow.tokenRepository.create({ value: '3' }));
    });
    const bo = await members().first({ id });
    await db().memberRepository.save(Object.assign(bo, { passwordHash: '4' }));
    const stored = await members()
      .include(m => m.tokens)
      .first({ id });
    expect([stored.card?.pin, stored.tokens[0]?.value, stored.passwordHash]).to.deep.equal(['2', '3', '4']);
    await db().execute('DELETE FROM tokens WHERE member_id = @id', { id });
    await db().memberRepository.delete(id);
  });

  it('are inserted from a selected object', async () => {
    await db().memberRepository.update(1, { passwordHash: 'other' });
    const row = await members()
      .select(m => ({ name: m.name, passwordHash: m.passwordHash, card: m.card }))
      .first();
    const { id } = await db().memberRepository.insert(row);
    const copy = await members().first({ id });
    expect([copy.passwordHash, copy.card?.pin]).to.deep.equal(['other', 'secret-pin']);
    await db().memberRepository.delete(id);
    await db().memberRepository.update(1, { passwordHash: 'secret-hash' });
  });

  it('are reached by no bare name or value', async () => {
    const joined = () => articles().innerJoin('members', 'members.id = articles.author_id');
    const names = ['passwordHash', 'password_hash', 'members.password_hash', 'card.pin', 'card_pin', 'tokens'];
    const calls = [
      ...names.map(given).flatMap(name => [
        () => members().first({ [name]: 'x' }),
        () => members().first({ [name]: null }),
        () => members().first(not(and({ [name]: 'x' }))),
        () => members().whereSimple(name, '>', given('x')).toList(),
        () => members().whereIn(name, []).toList(),
        () => members().whereLike(name, 'x%').toList(),
        () => members().whereNull(name).toList(),
        () => members().orderBy('id').thenByDescending(name).toList(),
        () => members().latest(name).toList(),
        () => members().groupBy([name]).count(),
        () => members().max(name),
        () => members().select(name).toList(),
        () =>
          members()
            .where({ [name]: 'x' })
            .executeUpdate({ name: 'x' }),
      ]),
      () => members().first({ card: { pin: 'x' } }),
      () => members().first({ card: { holder: eq('A'), pin: 'x' } }),
      () => members().first({ tokens: some({ value: 'x' }) }),
      () => members().orderBy(given('card')).toList(),
      () => members().groupBy(given('card')).count(),
      () =>
        members()
          .select(m => ({ ...m }))
          .orderBy('passwordHash')
          .toList(),
      () =>
        members()
          .select(m => ({ m }))
          .orderBy(given('m.card.pin'))
          .toList(),
      () => members().selectRaw('name').orderBy('passwordHash').toList(),
      () => articles().first({ author: { passwordHash: 'x' } }),
      () => articles().first(given({ 'author.card.pin': 'x' })),
      () => articles().orderBy(given('author.password_hash')).toList(),
      () =>
        articles()
          .include('author', q => q.orderBy('passwordHash'))
          .toList(),
      () => joined().orderBy(given('members.password_hash')).toList(),
    ];
    for (const call of calls) {
      const refuse = () => rejection(call, QueryError, /is @Hidden.*lambda.*operator/);
      expect(await countStatements(db(), refuse), String(call)).to.deep.equal([]);
    }
    await rejection(
      members()
        .whereSimple(given('card'), given({ ...inserted.card, pin: 'x' }))
        .toList(),
      TenonError,
    );
  });

  it('are reached by a lambda or an operator, and leave the names around them alone', async () => {
    const counts = [
      members().count({ passwordHash: eq('secret-hash') }),
      members().count({ card: { holder: 'A', pin: startsWith('secret') } }),
      members().count({ tokens: some({ value: eq('secret-token') }) }),
      members().count({ tokens: none({ id: 0 }) }),
      members()
        .whereSimple(m => m.passwordHash, 'secret-hash')
        .count(),
      members()
        .whereNotNull(given('card'))
        .count(not({ card: null })),
      members()
        .orderBy(m => m.card?.pin)
        .thenBy('card.holder')
        .count(),
      members()
        .select(m => ({ hash: m.passwordHash }))
        .count({ hash: 'secret-hash' }),
      articles().count({ author: { passwordHash: eq('secret-hash') } }),
    ];
    expect(await Promise.all(counts)).to.deep.equal(counts.map(() => 1));
    await rejection(members().count({ passwordHash: 'secret-hash' }), QueryError, 'Member.passwordHash is @Hidden');
  });
});
