// Which transaction or session the running code is inside, and whether calls on the root may join it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { TransactionError } from '../../errors/index.js';
import type { Filters } from '../../model/filters/filters.js';
import type { Scope } from './scope.js';

/** How calls on the root behave inside a user's callback. */
interface CallbackRule {
  /** The callback works through its `tx`, so a call on the root is refused. */
  readonly mustUseTx: boolean;
  /** The filters of the root that runs the callback. */
  readonly filters: Filters | undefined;
}

interface Frame extends CallbackRule {
  /** The root that the scope belongs to. Other roots ignore this frame. */
  readonly root: object;
  readonly scope: Scope;
  /** The code has left the scope, through `outsideTransaction`. */
  readonly isOutside: boolean;
  readonly outer: Frame | undefined;
  /** A user's code has run in this frame, and may have started work that outlives the scope. */
  isKept: boolean;
}

export const NO_RULE: CallbackRule = { mustUseTx: false, filters: undefined };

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
function frameOf(root: object): Frame | undefined {
  if (liveFrames === 0) return undefined;
  for (let frame = storage.getStore(); frame; frame = frame.outer) {
    if (frame.root === root && (frame.isKept || frame.scope.isOpen)) return frame;
  }
  return undefined;
}

function enteredFrame(root: object): Frame | undefined {
  const frame = frameOf(root);
  return frame?.isOutside ? undefined : frame;
}

/** A frame inherits the rule of the frame around it only if its scope lies inside that frame's scope. */
function newFrame(root: object, scope: Scope, rule?: CallbackRule): Frame {
  const entered = enteredFrame(root);
  const around = entered && scope.isWithin(entered.scope) ? entered : undefined;
  const [own, inherited] = [rule?.filters, entered ? around?.filters : ambientFilters(root)];
  return {
    root,
    scope,
    mustUseTx: (rule ?? around)?.mustUseTx ?? false,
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

export function ambientScope(root: object): Scope | undefined {
  return enteredFrame(root)?.scope;
}

/** The ambient scope for a call on the root. It throws inside a callback that must use its `tx`. */
export function scopeToJoin(root: object): Scope | undefined {
  const frame = enteredFrame(root);
  if (!frame?.mustUseTx) return frame?.scope;
  frame.scope.checkOpen();
  throw new TransactionError(
    'This call on the root, or on an active record or a Unit of Work of it, was made inside a callback or hook that ' +
      'takes its transaction as a parameter. Make the call on that parameter, as in tx.userRepository.save(user) or ' +
      'tx.unitOfWork(). To let such calls join the transaction, drop the parameter or pass { ambient: true }, which a hook cannot. ' +
      'To run the call in no transaction, wrap it in db.outsideTransaction(() => …).',
  );
}

/** The filters of the filtered roots whose transactions the running code is inside. */
export function ambientFilters(root: object): Filters | undefined {
  return frameOf(root)?.filters;
}

/** The scopes, of any root, that the running code has left through `outsideTransaction`. */
export function scopesLeft(): Scope[] {
  const scopes: Scope[] = [];
  for (let frame = liveFrames === 0 ? undefined : storage.getStore(); frame; frame = frame.outer) {
    if (frame.isOutside) scopes.push(frame.scope);
  }
  return scopes;
}

/** Runs Tenon's own code in a scope. Unlike a user's callback, it lets the storage be disabled as soon as it ends. */
export async function runInScope<T>(root: object, scope: Scope, work: () => T | PromiseLike<T>): Promise<T> {
  const frame = newFrame(root, scope);
  liveFrames++;
  try {
    return await runInFrame(frame, work);
  } finally {
    dropFrame();
  }
}

/** Runs a user's code in a scope. Work that the code starts is refused once the scope has ended. */
export function runCallbackInScope<T>(
  root: object,
  scope: Scope,
  rule: CallbackRule,
  work: () => T | PromiseLike<T>,
): Promise<T> {
  const frame = newFrame(root, scope, rule);
  // A frame keeps its outer one alive, so the hooks of a bulk write all share one entry in the registry.
  keep(frame.outer?.scope === scope && !frame.outer.isOutside ? frame.outer : frame);
  frame.isKept = true;
  return runInFrame(frame, work);
}

/** Runs `work` in no scope of this root. Under `pretend` it stays where it is, so that it writes nothing. */
export async function runOutsideScope<T>(root: object, work: () => T | PromiseLike<T>): Promise<T> {
  const entered = enteredFrame(root);
  if (!entered) return work();
  const { scope } = entered;
  if (scope.connection.isPretend) return runCallbackInScope(root, scope, NO_RULE, work);
  // A queue's worker may run for ever, and must not keep the frames that it left from being collected.
  let outer = storage.getStore();
  while (outer?.root === root) outer = outer.outer;
  return runInFrame({ root, scope, ...NO_RULE, isOutside: true, outer, isKept: true }, work);
}

/** Gives `work` the filters that hold now, for when it runs after the scope has ended. */
export function keepingFilters(
  root: object,
  scope: Scope,
  own: Filters | undefined,
  work: () => unknown,
): () => unknown {
  const ambient = ambientFilters(root);
  const filters = own?.over(ambient) ?? ambient;
  if (!filters) return work;
  return () => {
    const frame: Frame = {
      root,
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

/** Runs `work` with no frame. Listeners must join no transaction, and timers would keep a frame alive. */
export function outsideScopes<T>(work: () => T): T {
  return liveFrames === 0 ? work() : storage.run(undefined, work);
}

export function isTrackingScopes(): boolean {
  return liveFrames > 0;
}
