// Plain objects in relations and embedded values, as a request supplies them.
import { expect } from 'chai';
import { connect, QueryError, trusted, ValidationError } from 'tenon-orm';
import { MatrixDb } from '../../fixtures/matrix/model.js';
import { RecordsDb } from '../../fixtures/records/model.js';
import { ShapesDb } from '../../fixtures/shapes/model.js';
import { rejection } from '../../support/assertions.js';
import { describeEachEngine, useRoot } from '../../support/engines.js';

describeEachEngine('a plain object in a relation', engine => {
  const [matrix, records, shapes] = [useRoot(engine, MatrixDb), useRoot(engine, RecordsDb), useRoot(engine, ShapesDb)];

  it('inserts and links nothing in a patch, unless it is trusted', async () => {
    const sailors = records().sailorRepository;
    const [{ id }, skill] = [await sailors.insert({}), await records().skillRepository.insert({})];
    for (const body of [{ skills: [{ id: skill.id }] }, { skills: [{}] }, { crew: { name: 'made' } }]) {
      await rejection(sailors.update(id, body), ValidationError, /connect.*trusted/);
      await rejection(sailors.save({ id, ...body }), ValidationError, /trusted/);
      await rejection(sailors.upsert({ id, ...body }), ValidationError, /trusted/);
    }
    expect(await sailors.getSkills(id)).to.deep.equal([]);
    await sailors.update(id, { skills: [connect({ id: skill.id })], crew: trusted({ name: 'made' }) });
    await sailors.update(id, { name: 'linked already', skills: [{ id: skill.id }] });
    await sailors.update(id, { skills: trusted([{}]) });
    expect(await sailors.getSkills(id)).to.have.length(2);
    expect(await sailors.getCrew(id)).to.include({ name: 'made' });
  });

  it('is refused if it stands for a row and has a field that would be dropped', async () => {
    const [wallets, cards] = [matrix().walletRepository, matrix().cardRepository];
    const wallet = await wallets.insert({ name: 'w', cards: [{ name: 'c' }] });
    const { id } = wallet.cards![0]!;
    const dropped = /name would not be written/;
    await rejection(wallets.update(wallet.id, { cards: [{ id, name: 'new' }] } as never), ValidationError, dropped);
    await rejection(cards.update(id, { wallet: { id: wallet.id, name: 'new' } } as never), ValidationError, dropped);
    await rejection(cards.insert({ wallet: { id: wallet.id, name: 'new' } } as never), ValidationError, dropped);
    await wallets.update(wallet.id, { points: 1, cards: [{ id, name: 'c' }] } as never);
    await cards.update(id, { name: 'd', wallet: { id: wallet.id, name: 'w' } } as never);
    expect(await cards.query().include('wallet').first({ id })).to.nested.include({ name: 'd', 'wallet.points': 1 });
  });

  it("sets no guarded key as an object of a form's class, whose getters survive a trusted value", async () => {
    class Reference {
      constructor(readonly id: number) {}
    }
    class Form {
      isAdmin = trusted(true);
      get name() {
        return 'from a getter';
      }
    }
    const wallets = matrix().walletRepository;
    const { id } = await wallets.insert(new Form());
    await rejection(wallets.update(id, { owner: new Reference(id) }), ValidationError, /@Guarded/);
    expect(await wallets.findById(id)).to.include({ name: 'from a getter', isAdmin: true, ownerId: null });
  });

  it('is not shown by a list of names if the relation is hidden', async () => {
    const members = shapes().memberRepository;
    await members.insert({ name: 'm', tokens: [{ value: 'secret' }], articles: [{ title: 't' }] });
    await rejection(
      members
        .query()
        .select(['name', 'tokens'] as never)
        .toList(),
      QueryError,
      /@Hidden/,
    );
    await rejection(
      shapes()
        .articleRepository.query()
        .select(['title', 'author.tokens'] as never)
        .toList(),
      QueryError,
      /@Hidden/,
    );
  });

  it('leaves a hidden field alone that a spread of an embedded value could not see', async () => {
    const members = shapes().memberRepository;
    const member = await members.insert({ name: 'm', card: { holder: 'a', pin: '1', hint: 'kept' } as never });
    const hint = async () => (await members.findById(member.id))!.card!.hint;
    member.card = { ...member.card!, pin: '2' };
    await members.save(member);
    await members.update(member.id, { card: { holder: 'b', pin: '3', verified: trusted(true) } as never });
    expect(await hint()).to.equal('kept');
    await members.update(member.id, {
      card: { holder: 'b', pin: '3', verified: trusted(true), hint: undefined } as never,
    });
    expect(await hint()).to.equal(undefined);
  });
});
