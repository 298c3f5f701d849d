// Makes the compiler refuse generated code that was written for other fields than a class has now.

/**
 * `unknown` if `Actual` has the fields that were `Generated`, and else a type that no object has and that names the
 * changed ones. `Actual` is an instance spread into an object, which leaves out its methods and accessors.
 */
export type Unchanged<Actual, Generated> = Verdict<Added<Actual, Generated> | Altered<Actual, Generated>>;

type Verdict<Fields> = [Fields] extends [never]
  ? unknown
  : Record<`${Fields & string} has changed: run tenon generate`, never>;

type Added<Actual, Generated> = keyof {
  [Key in Exclude<keyof Actual, keyof Generated> as IsField<Key, Actual[Key]> extends true ? Key : never]: true;
};

type IsField<Key, Value> = string extends Key
  ? false
  : Key extends string
    ? [NonNullable<Value>] extends [(...args: never[]) => unknown]
      ? false
      : true
    : false;

type Altered<Actual, Generated> = {
  [Key in keyof Generated]: unknown extends Generated[Key]
    ? never
    : Key extends keyof Actual
      ? Fits<Actual[Key], Generated[Key]> extends true
        ? never
        : Key
      : Key;
}[keyof Generated];

type Fits<Actual, Generated> = unknown extends Actual
  ? true
  : Absence<Actual> extends Absence<Generated>
    ? ValueFits<NonNullable<Actual>, NonNullable<Generated>>
    : false;

type Absence<Value> = [null extends Value ? 1 : 0, undefined extends Value ? 1 : 0];

type ValueFits<Actual, Generated> = [Generated] extends [readonly (infer Item)[]]
  ? [Actual] extends [readonly (infer ActualItem)[]]
    ? ValueFits<NonNullable<ActualItem>, Item>
    : false
  : [Generated] extends [string | number]
    ? ScalarFits<Actual, Generated>
    : [Actual] extends [Generated]
      ? true
      : false;

/** An enum's members are compared as text, since they are not assignable to their values. */
type ScalarFits<Actual, Generated extends string | number> = [Actual] extends [
  Generated extends string ? string : number,
]
  ? true extends IsOpen<Generated>
    ? true extends IsOpen<Actual>
      ? true
      : false
    : [`${Actual & (string | number)}`, `${Generated}`] extends [`${Generated}`, `${Actual & (string | number)}`]
      ? true
      : false
  : false;

/** Whether the type is more than a union of literals, as `string`, a brand and a template are. */
type IsOpen<Value> = Value extends object
  ? true
  : Record<never, never> extends Record<Value & (string | number), true>
    ? true
    : false;
