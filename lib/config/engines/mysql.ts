import { byName, readFlag } from '../query-string.js';
import { flag, type SecurityReader, TLS_PARAMETERS } from '../security.js';
import {
  driverOption,
  type EngineConfig,
  noEffect,
  type ParameterReader,
  SERVER_PARAMETERS,
} from '../url-parameters.js';

export const mysqlConfig: EngineConfig = {
  schemes: ['mysql', 'mariadb'],
  driverNames: ['mysql2', 'mysql'],
  parameters: byName<ParameterReader>({
    ...SERVER_PARAMETERS,
    allowPublicKeyRetrieval: driverOption('allowPublicKeyRetrieval', readFlag),
    'enableCleartextPlugin allowCleartextPasswords': driverOption('enableCleartextPlugin', readFlag),
    'reconnect autoReconnect waitForConnections useUnicode parseTime supportBigNumbers bigNumberStrings dateStrings multipleStatements':
      noEffect,
  }),
  server: {
    defaultPort: 3306,
    security: byName<SecurityReader>({
      ...TLS_PARAMETERS,
      'verifyServerCertificate ssl_verify_cert': flag({ use: 'always', verify: 'ca' }, { verify: 'none' }),
      ssl_verify_identity: flag({ use: 'always', verify: 'full' }),
    }),
  },
};
