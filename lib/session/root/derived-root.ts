// What `withFilter` and `usePrimary` give: an object that inherits from the root, and has repositories of its own.
//
// JavaScript gives an object `#private` members only by running the class's constructor on it. Running such a method
// on the root instead would let an unfiltered `this` escape in a closure or a field. So the constructor runs again,
// on the derived root, when a member that needs it is first used.
import { AsyncLocalStorage } from 'node:async_hooks';
import {
  classChain,
  hasOwnParameters,
  notedArguments,
  type RootClass,
  sourceText,
  usesPrivateMembers,
} from '../../decorators/root-constructor.js';
import type { DatabaseConnection } from '../../connection/database-connection.js';
import { ModelError } from '../../errors/index.js';
import type { QueryContext } from '../../query/context.js';
import { repositoryProperty, RepositorySet } from '../repositories/repository-set.js';
import { PrivateAssignments } from './private-assignments.js';

export const REPOSITORIES = Symbol('tenon.repositories');
export const DERIVATION = Symbol('tenon.derivation');

interface Root {
  readonly connection: DatabaseConnection;
  readonly [REPOSITORIES]: RepositorySet;
  readonly [DERIVATION]: Derivation;
}

type Method = (...args: unknown[]) => unknown;

const DONE = Promise.resolve();
const NO_UNDO = (): void => {};

/** The methods that run on the root itself. A constructor's second run must not repeat them, and gets these results. */
const ROOT_METHODS = {
  setup: DONE,
  init: DONE,
  close: DONE,
  enableQueryLog: undefined,
  beforeExecuting: NO_UNDO,
  afterExecuting: NO_UNDO,
  onMutation: NO_UNDO,
};

const constructed = new WeakSet<Root>();
/** The derived root whose constructor started the running code. It is `waiting` until the base constructor takes it. */
const secondRun = new AsyncLocalStorage<{ readonly derived: Root; waiting: boolean }>();

/** Whether the caller is this derived root's constructor, or work that it started, which the root has already done. */
export function isRepeatedCall(derived: object): boolean {
  return secondRun.getStore()?.derived === derived;
}

export function derive<Derived extends Root>(from: Derived, context: QueryContext): Derived {
  const value = new RepositorySet(context, from.connection);
  const derived = Object.create(from[DERIVATION].prototype, { [REPOSITORIES]: { value } }) as Derived;
  from[DERIVATION].assignments.noteParent(derived, from);
  return derived;
}

/** The derived root that the base constructor must return, so that it becomes the `this` of the user's constructor. */
export function takeDerivedRoot(type: unknown): object | undefined {
  const running = secondRun.getStore();
  if (!running?.waiting || running.derived.constructor !== type) return undefined;
  running.waiting = false;
  return running.derived;
}

/** What the roots that are derived from one root have in common. */
export class Derivation {
  readonly assignments: PrivateAssignments;
  readonly #root: Root;
  /** From the root's own class to the generated base. */
  readonly #classes: RootClass[];
  readonly #baseArguments: unknown[];
  #prototype: object | undefined;

  constructor(root: Root, base: object, baseArguments: unknown[]) {
    this.#root = root;
    this.#classes = classChain(root.constructor as RootClass).filter(type => type !== base);
    this.#baseArguments = baseArguments;
    this.assignments = new PrivateAssignments(root, this.#classes);
  }

  get prototype(): object {
    return (this.#prototype ??= Object.create(this.#root, this.#members()) as object);
  }

  #members(): PropertyDescriptorMap {
    const root = this.#root;
    const members = this.#classes.some(usesPrivateMembers) ? this.#constructingMembers() : {};
    for (const [name, skipped] of Object.entries(ROOT_METHODS)) {
      members[name] = method(function (...args) {
        return isRepeatedCall(this) ? skipped : (Reflect.get(root, name) as Method).apply(root, args);
      });
    }
    for (const entity of root[REPOSITORIES].context.model.entities) {
      members[repositoryProperty(entity)] = {
        get(this: Root): object {
          return this[REPOSITORIES].of(entity);
        },
      };
    }
    return members;
  }

  /** Stand-ins that run the constructor first. They look each member up on the root, where a spy may have replaced it. */
  #constructingMembers(): PropertyDescriptorMap {
    const [root, construct] = [this.#root, this.#construct.bind(this)];
    const checked = (derived: Root, name: PropertyKey): Root => {
      construct(derived);
      if (!isRepeatedCall(derived)) this.assignments.check(derived, name);
      return derived;
    };
    const members: PropertyDescriptorMap = {};
    for (const type of this.#classes) {
      for (const name of Reflect.ownKeys(type.prototype as object)) {
        const member = Object.getOwnPropertyDescriptor(type.prototype, name)!;
        if (name === 'constructor' || !Object.values(member).some(part => mayUsePrivateMembers(part, type))) continue;
        members[name] ??=
          'value' in member
            ? method(function (...args) {
                return (Reflect.get(root, name) as Method).apply(checked(this, name), args);
              })
            : {
                get(this: Root): unknown {
                  return Reflect.get(root, name, checked(this, name));
                },
                set(this: Root, value: unknown): void {
                  if (!Reflect.set(root, name, value, construct(this)))
                    throw new TypeError(`${String(name)} has no setter.`);
                },
              };
      }
    }
    return members;
  }

  #construct(derived: Root): Root {
    if (derived === this.#root || constructed.has(derived)) return derived;
    const args = this.#arguments();
    const own = Object.getOwnPropertyDescriptors(derived);
    constructed.add(derived);
    try {
      secondRun.run({ derived, waiting: true }, () => new this.#classes[0]!(...args));
    } finally {
      // The other fields go on being read from the root, as in a class with no private member.
      for (const name of Reflect.ownKeys(derived)) Reflect.deleteProperty(derived, name);
      Object.defineProperties(derived, own);
    }
    return derived;
  }

  #arguments(): unknown[] {
    const type = this.#classes.slice(0, -1).find(hasOwnParameters);
    const args = type ? notedArguments(this.#root, type) : this.#baseArguments;
    if (args) return args;
    throw new ModelError(
      `A filtered root cannot get its #private members, since the arguments of ${type!.name}'s constructor are not known. ` +
        "Declare that constructor and those members in the class that has @Db, or use TypeScript's private.",
    );
  }
}

function method(value: (this: Root, ...args: unknown[]) => unknown): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

/** A function that is not written in its class, such as a decorator's or a spy's, may call one that does. */
function mayUsePrivateMembers(part: unknown, type: RootClass): boolean {
  if (typeof part !== 'function') return false;
  const text = sourceText(part);
  return usesPrivateMembers(part) || /\bsuper\b/.test(text) || !sourceText(type).includes(text);
}
