import { expect } from 'chai';
import { mariadb, mysql, postgresql } from '../../../lib/databases/driver-kit.js';
import { checkServerVersion } from '../../../lib/databases/shared/connector.js';

describe("a server's version", () => {
  it('is accepted from the oldest supported one on, however the server spells it', () => {
    const accepted = [
      [postgresql, ['13.0', '17.4 (Debian 17.4-1.pgdg120+2)', '19beta1', '100.1']],
      [mysql, ['8.0.28', '8.0.100-log', '8.4.2-2', '9.0.1', '10.0.0']],
      [mariadb, ['10.11.0-MariaDB', '11.4.2-MariaDB-ubu2404-log', '12.0.2-MariaDB']],
    ] as const;
    for (const [{ dialect }, versions] of accepted)
      for (const version of versions) expect(() => checkServerVersion(dialect, version)).not.to.throw();
  });

  it('is refused before that, with both versions', () => {
    expect(() => checkServerVersion(postgresql.dialect, '9.6.24')).to.throw(
      'PostgreSQL 9.6.24, and Tenon needs 13 or later',
    );
    expect(() => checkServerVersion(mysql.dialect, '8.0.9-log')).to.throw(
      'MySQL 8.0.9, and Tenon needs 8.0.28 or later',
    );
    expect(() => checkServerVersion(mariadb.dialect, '10.6.18-MariaDB')).to.throw(
      'MariaDB 10.6.18, and Tenon needs 10.11',
    );
  });
});
