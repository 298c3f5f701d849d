// Which transaction or session the running code is inside, and whether calls on the root may join it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { TransactionError } from '../../errors/index.js';
import type { Filters } from '../../model/filters/filters.js';
import type { Scope } from './scope.js';

/** What a user's callback asked of its async context. */
interface CallbackRule {
  /** The callback works through its `tx`, so a call on the root is refused. */
  readonly isHeld: boolean;
  /** The filters of the view that runs the callback. */
  readonly filters: Filters | undefined;
}

interface Frame extends CallbackRule {
  /** The root that the scope belongs to. Other roots look past it. */
  readonly owner: object;
  readonly scope: Scope;
  /** The code has left the scope, through `outsideTransaction`. */
  readonly isOutside: boolean;
  readonly outer: Frame | undefined;
  /** A user's code has run in this frame, and may have started work that outlives the scope. */
  isKept: boolean;
}

export const NO_RULE: CallbackRule = { isHeld: false, filters: undefined };

const storage = new AsyncLocalStorage<Frame | undefined>();
let liveFrames = 0;

// Before Node 24, an enabled AsyncLocalStorage slows every promise in the process.
function dropFrame(): void {
  if (--liveFrames === 0) storage.disable();
}

// Work that outlives its transaction must be refused, and only the storage can tell it from other work. Every timer
// and promise of that work refers to the frame, so the storage may go off when the frame has been collected.
const keptFrames = new FinalizationRegistry<undefined>(dropFrame);

function keep(frame: Frame): void {
  if (frame.isKept) return;
  frame.isKept = true;
  liveFrames++;
  keptFrames.register(frame, undefined);
}

/** The innermost frame of this root whose scope is open, or that must refuse late work. */
function frameOf(owner: object): Frame | undefined {
  if (liveFrames === 0) return undefined;
  for (let frame = storage.getStore(); frame; frame = frame.outer) {
    if (frame.owner === owner && (frame.isKept || frame.scope.isOpen)) return frame;
  }
  return undefined;
}

function enteredFrame(owner: object): Frame | undefined {
  const frame = frameOf(owner);
  return frame?.isOutside ? undefined : frame;
}

/** A frame has the rule of the frame around it only if its scope lies inside that one's. */
function newFrame(owner: object, scope: Scope, rule?: CallbackRule): Frame {
  const entered = enteredFrame(owner);
  const around = entered && scope.isWithin(entered.scope) ? entered : undefined;
  const [own, inherited] = [rule?.filters, entered ? around?.filters : ambientFilters(owner)];
  return {
    owner,
    scope,
    isHeld: (rule ?? around)?.isHeld ?? false,
    filters: own && inherited && own !== inherited ? own.over(inherited) : (own ?? inherited),
    isOutside: false,
    outer: storage.getStore(),
    isKept: false,
  };
}

/** Awaits inside the frame, so that a lazy thenable starts its work there too. */
function runInFrame<T>(frame: Frame, work: () => T | PromiseLike<T>): Promise<T> {
  return storage.run(frame, async () => await work());
}

export function ambientScope(owner: object): Scope | undefined {
  return enteredFrame(owner)?.scope;
}

/** The ambient scope for a call on the root. It throws where the callback is held to its `tx`. */
export function scopeToJoin(owner: object): Scope | undefined {
  const frame = enteredFrame(owner);
  if (!frame?.isHeld) return frame?.scope;
  frame.scope.checkOpen();
  throw new TransactionError(
    'This call on the root, or on an active record or a Unit of Work of it, was made inside a callback or hook that ' +
      'takes its transaction as a parameter. Make the call on that parameter, as in tx.userRepository.save(user) or ' +
      'tx.unitOfWork(). To let such calls join the transaction, drop the parameter or pass { ambient: true }, which a hook cannot. ' +
      'To run the call in no transaction, wrap it in db.outsideTransaction(() => …).',
  );
}

/** The filters of the views whose transactions the running code is inside. */
export function ambientFilters(owner: object): Filters | undefined {
  return frameOf(owner)?.filters;
}

/** The scopes, of any root, that the running code has left through `outsideTransaction`. */
export function scopesLeft(): Scope[] {
  const scopes: Scope[] = [];
  for (let frame = liveFrames === 0 ? undefined : storage.getStore(); frame; frame = frame.outer) {
    if (frame.isOutside) scopes.push(frame.scope);
  }
  return scopes;
}

/** For Tenon's own work. A transaction that runs no user's code, as that of a bulk insert, leaves nothing switched on. */
export async function runInScope<T>(owner: object, scope: Scope, work: () => T | PromiseLike<T>): Promise<T> {
  const frame = newFrame(owner, scope);
  liveFrames++;
  try {
    return await runInFrame(frame, work);
  } finally {
    dropFrame();
  }
}

/** For a user's code. What it starts is refused once the scope has ended. */
export function runCallbackInScope<T>(
  owner: object,
  scope: Scope,
  rule: CallbackRule,
  work: () => T | PromiseLike<T>,
): Promise<T> {
  const frame = newFrame(owner, scope, rule);
  // A frame keeps its outer one alive, so the hooks of a bulk write all share one entry in the registry.
  keep(frame.outer?.scope === scope && !frame.outer.isOutside ? frame.outer : frame);
  frame.isKept = true;
  return runInFrame(frame, work);
}

/** Runs `work` in no scope of this root. Under `pretend` it stays where it is, so that it writes nothing. */
export async function runOutsideScope<T>(owner: object, work: () => T | PromiseLike<T>): Promise<T> {
  const entered = enteredFrame(owner);
  if (!entered) return work();
  const { scope } = entered;
  if (scope.connection.isPretence) return runCallbackInScope(owner, scope, NO_RULE, work);
  // A queue's worker may run for ever, and must not keep the frames that it left from being collected.
  let outer = storage.getStore();
  while (outer?.owner === owner) outer = outer.outer;
  return runInFrame({ owner, scope, ...NO_RULE, isOutside: true, outer, isKept: true }, work);
}

/** Gives `work` the filters that hold now, for when it runs after the scope has ended. */
export function keepingFilters(
  owner: object,
  scope: Scope,
  own: Filters | undefined,
  work: () => unknown,
): () => unknown {
  const ambient = ambientFilters(owner);
  const filters = own?.over(ambient) ?? ambient;
  if (!filters) return work;
  return () => {
    const frame: Frame = {
      owner,
      scope,
      ...NO_RULE,
      filters,
      isOutside: true,
      outer: storage.getStore(),
      isKept: false,
    };
    keep(frame);
    return runInFrame(frame, work);
  };
}

/** For listeners, which join no transaction, and for sockets and timers, which would keep a frame alive. */
export function outsideScopes<T>(work: () => T): T {
  return liveFrames === 0 ? work() : storage.run(undefined, work);
}

export function isTrackingScopes(): boolean {
  return liveFrames > 0;
}
