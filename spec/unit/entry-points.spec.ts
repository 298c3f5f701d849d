// The reports in api/ show a class alike whether its value is exported or only its type, so the values are listed here.
import { expect } from 'chai';
import * as tenon from 'tenon-orm';
import * as driver from 'tenon-orm/driver';
import * as runtime from 'tenon-orm/runtime-v1';

const VALUES = {
  decorators: `Db Entity Id PrimaryKey Column Ignore Unique Index Check ForeignKeyConstraint ManyToOne OneToMany OneToOne
    ManyToMany Version CreatedAt UpdatedAt DeletedAt Hidden Guarded Embedded RenamedFrom`,
  constants: 'ColumnType DatabaseType RelationAction ConstraintAction ForeignKeyAction',
  operators: `eq ne gt gte lt lte between oneOf noneOf like ilike contains startsWith endsWith some every none and or not
    ifDefined`,
  migrations: `DatabaseSchema SchemaManager DatabaseMigration RawSqlMigration ManualMigration CompositeMigration
    SnapshotMigration MigrationRunner Seeder`,
  errors: `TenonError ModelError QueryError ValidationError NotFoundError UnsupportedError ConstraintViolationError
    UniqueViolationError ForeignKeyViolationError NotNullViolationError CheckViolationError ConcurrencyError
    SerializationError TimeoutError ConnectionError ConfigError TransactionError UnknownOutcomeError MigrationError
    SchemaDriftError`,
  others: `DbConfig DatabaseConfig sql RawQuery StoredProcedure StoredProcedureBuilder connect trusted defineView
    defineSqlFunction ActiveRecord`,
};

describe('the entry points', () => {
  it('export these values and no others', () => {
    expect(Object.keys(tenon)).to.have.members(Object.values(VALUES).flatMap(names => names.split(/\s+/)));
    expect(Object.keys(driver)).to.have.members(['postgresql', 'mysql', 'mariadb', 'sqlite', 'statementFailure']);
    expect(Object.keys(runtime)).to.have.members(['Database', 'DatabaseSchema', 'Repository', 'ViewRepository']);
  });

  it('have only these aliases', () => {
    const values = Object.entries(tenon);
    const aliased = values.filter(([name, value]) => values.some(([other, same]) => other !== name && same === value));
    const actions = ['RelationAction', 'ConstraintAction', 'ForeignKeyAction'];
    expect(aliased.map(([name]) => name)).to.have.members(['DbConfig', 'DatabaseConfig', ...actions]);
  });

  it('name each error after its class, and give it a code of its own', () => {
    const { TenonError, ConstraintViolationError } = tenon;
    const classes = Object.entries(tenon).filter(([name]) => name.endsWith('Error'));
    const codes = classes
      .filter(([, type]) => type !== TenonError && type !== ConstraintViolationError)
      .map(([name, type]) => {
        const error: tenon.TenonError = Reflect.construct(type as never, ['a', [], 'c']);
        expect(error).to.be.instanceOf(TenonError).and.include({ name });
        return error.code;
      });
    expect(new Set(codes).size).to.equal(17);
  });
});
