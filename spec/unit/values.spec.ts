import { inspect } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { ValidationError } from 'tenon-orm';
import { createDecoder } from '../../lib/model/column-types/decode.js';
import { createEncoder, createOperandEncoder } from '../../lib/model/column-types/encode.js';
import type { FieldType } from '../../lib/model/values/field-type.js';

type Type = Omit<FieldType, 'label'>;

const field = (type: Type): FieldType => ({ label: 'A.b', ...type });
const show = (value: unknown) => inspect(value, { breakLength: Infinity, compact: true }).split('\n')[0];
const MONEY: Type = { type: 'decimal', precision: 5, scale: 2 };
const circular: Record<string, unknown> = {};
circular.self = circular;

describe('checking values', () => {
  const encoded: [Type, unknown, unknown][] = [
    [{ type: 'integer' }, -0, 0],
    [{ type: 'bigint', js: 'string' }, '9007199254740993', 9007199254740993n],
    [MONEY, '1e2', '100.00'],
    [MONEY, '.5', '0.50'],
    [MONEY, '999.990', '999.99'],
    [{ ...MONEY, js: 'number' }, -0.001, '0.00'],
    [{ type: 'decimal', precision: 2, scale: 2 }, '0.25', '0.25'],
    [{ type: 'date', js: 'Date' }, new Date('2024-02-29'), '2024-02-29'],
    [{ type: 'timestamp', precision: 0 }, new Date(-1), new Date(-1000)],
    [{ type: 'time' }, '01:02:03.500', '01:02:03.5'],
    [{ type: 'json' }, { skipped: undefined, at: new Date(0) }, '{"at":"1970-01-01T00:00:00.000Z"}'],
    [{ type: 'json' }, null, 'null'],
    [{ type: 'json', nullable: true }, null, null],
    [{ type: 'integer', array: true }, [1, null], [1, null]],
  ];
  for (const [type, value, expected] of encoded) {
    it(`binds ${show(value)} for ${show(type)}`, () =>
      expect(createEncoder(field(type))(value)).to.deep.equal(expected));
  }

  const refused: [Type, unknown[]][] = [
    [{ type: 'text' }, [undefined, new String('secret'), Symbol('secret'), Buffer.from('secret'), 'secret\0']],
    [{ type: 'smallint' }, [32_768, -32_769, 1n]],
    [{ type: 'bigint' }, [2 ** 53, -(2n ** 63n) - 1n, '1']],
    [{ type: 'float' }, [1e39, 1e-50]],
    [MONEY, ['1000', '0.001', '', ' 1', '1,5', 'NaN', '0x10', '1e9999']],
    [{ ...MONEY, js: 'number' }, [999.999]],
    [{ type: 'timestamp' }, [0, new Date('+010000-01-01'), new Date('0000-12-31')]],
    [{ type: 'date' }, ['2024-04-31', '2024-13-01', '2024-1-1', '0000-01-01', '2024-01-01T00:00']],
    [{ type: 'date', js: 'Date' }, [new Date(1)]],
    [{ type: 'time' }, ['24:00:00', '12:60', '12:00:00.1234567', '12:00Z']],
    [{ type: 'uuid' }, ['secret', '0198c0de12347abc8def0123456789ab']],
    [{ type: 'binary' }, ['secret', [1], new ArrayBuffer(1)]],
    [
      { type: 'json' },
      [1n, [undefined], [new Date(NaN)], new Map(), /secret/, { a: Buffer.from('a') }, new Uint8Array(1)],
    ],
    [{ type: 'json' }, [() => 1, { 'a\0': 1 }, circular, { toJSON: () => undefined }]],
    [{ type: 'text', array: true }, [[undefined], new Array(1), [['nested']]]],
  ];
  for (const [type, values] of refused) {
    it(`refuses for ${show(type)}, by the field's name and without the value: ${show(values)}`, () => {
      for (const value of values) {
        expect(() => createEncoder(field(type))(value), show(value)).to.throw(ValidationError, /^A\.b (?!.*secret)/);
      }
    });
  }

  it("lets a value to compare with exceed the column's size, but not its type", () => {
    const encode = createOperandEncoder(field({ type: 'varchar', length: 1 }));
    expect(encode('long')).to.equal('long');
    expect(() => encode(0)).to.throw(ValidationError);
  });

  it("names the field when its codec throws, and keeps the codec's error as the cause", () => {
    const failure = new Error('secret');
    const fail = () => {
      throw failure;
    };
    const type = field({ type: 'text', codec: { sqlType: 'text', encode: fail, decode: fail } });
    for (const convert of [createEncoder(type), createDecoder(type)]) {
      expect(() => convert('x'))
        .to.throw(ValidationError, /^A\.b (?!.*secret)/)
        .with.property('cause', failure);
      expect(convert(null)).to.equal(null);
    }
  });
});

describe('reading values', () => {
  const decoded: [Type, unknown, unknown][] = [
    [{ type: 'timestamp' }, '2021-01-01 00:00:00', new Date('2021-01-01T00:00:00Z')],
    [{ type: 'timestamp' }, '2021-01-01 05:30:00.123999+05:30', new Date('2021-01-01T00:00:00.123Z')],
    [{ type: 'timestamp' }, '1900-01-01 00:19:32+00:19:32', new Date('1900-01-01T00:00:00Z')],
    [{ type: 'date' }, '2021-01-31T00:00:00Z', '2021-01-31'],
    [{ type: 'time' }, '13:45:00.000000', '13:45:00'],
    [MONEY, 0.1 + 0.2, '0.30'],
    [MONEY, 2n, '2.00'],
    [{ type: 'decimal' }, '1.500000', '1.5'],
    [{ type: 'float' }, Math.fround(1.1), 1.1],
    [{ type: 'boolean' }, '0', false],
    [{ type: 'boolean' }, Buffer.from([1]), true],
    [{ type: 'text' }, 7n, '7'],
    [{ type: 'json' }, 1000, 1000],
    [{ type: 'text', array: true }, '{a,"b,c",NULL,"NULL"}', ['a', 'b,c', null, 'NULL']],
    [{ type: 'text', optional: true }, null, undefined],
  ];
  for (const [type, wire, expected] of decoded) {
    it(`reads ${show(wire)} as ${show(type)}`, () => expect(createDecoder(field(type))(wire)).to.deep.equal(expected));
  }

  const unreadable: [Type, unknown[]][] = [
    [{ type: 'integer' }, [2 ** 53, '9007199254740993', 1.5, '', 'x']],
    [{ type: 'bigint' }, [2 ** 53, '1.5']],
    [{ type: 'boolean' }, [2, 'yes']],
    [{ type: 'timestamp' }, ['0000-00-00 00:00:00', '2021-02-30 00:00:00', 'infinity', 1_600_000_000]],
    [{ type: 'decimal' }, ['NaN']],
    [{ type: 'json' }, ['{']],
    [{ type: 'text', array: true }, ['1']],
  ];
  for (const [type, wires] of unreadable) {
    it(`throws rather than guess at ${show(wires)} as ${show(type)}`, () => {
      for (const wire of wires)
        expect(() => createDecoder(field(type))(wire), show(wire)).to.throw(ValidationError, /^A\.b/);
    });
  }

  it('reads any storable instant from its own text', () => {
    const instants = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
    const decode = createDecoder(field({ type: 'timestamp' }));
    fc.assert(fc.property(instants, instant => void expect(decode(instant.toISOString())).to.deep.equal(instant)));
  });

  it('reads any single-precision value as a number that is stored as the same value', () => {
    const decode = createDecoder(field({ type: 'float' }));
    const floats = fc.float({ noNaN: true, noDefaultInfinity: true });
    fc.assert(fc.property(floats, float => Math.fround(decode(float) as number) === float));
  });
});
