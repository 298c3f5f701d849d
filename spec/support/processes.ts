import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'chai';

const reply = async (child: ChildProcess) => (await Promise.race([once(child, 'message'), once(child, 'exit')]))[0];

/** Gives the enclosing `describe` two processes of a script in this folder, and a way to send each an order. */
export function useTwoProcesses<Order extends object, Report>(script: string) {
  const children: ChildProcess[] = [];
  before(async () => {
    const execArgv = ['--import', new URL('register.js', import.meta.url).href];
    children.push(...[0, 1].map(() => fork(new URL(script, import.meta.url), { execArgv })));
    expect(await Promise.all(children.map(reply))).to.deep.equal(['ready', 'ready']);
  });
  after(() => children.forEach(child => child.kill()));
  return (orderOf: (index: number) => Order) =>
    Promise.all(children.map((child, index) => (child.send(orderOf(index)), reply(child)))) as Promise<
      [Report, Report]
    >;
}
