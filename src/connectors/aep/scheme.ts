import { BraiseError } from '../../base/errors.js';
import { deferred } from '../connector.js';
import type { Scheme } from '../scheme.js';
import { hasCredentials, keepCredentialsSecret } from './credentials.js';

const PLATFORM_ID = /^[\da-f]{24}$/;

/** Datasets of Adobe Experience Platform. */
export const aepScheme: Scheme = {
  prefixes: ['aep'],
  bareIds: {
    pattern: PLATFORM_ID,
    checkUsable(datasetId) {
      if (hasCredentials()) return;
      throw new BraiseError(
        `"${datasetId}" looks like a dataset of Adobe Experience Platform, but no credentials are set. ` +
          `"braise doctor --data ${datasetId}" names them. Or let a file stand in, with "braise datasets add ${datasetId} FILE".`,
      );
    },
  },
  holds: 'batches',
  fullAddress: (datasetId) => (PLATFORM_ID.test(datasetId) ? `aep://${datasetId}` : datasetId),
  addsRows: () => true,
  connect: (datasetId) => deferred(async () => (await import('./aep-connector.js')).aepConnector(datasetId)),
  keepSecrets: keepCredentialsSecret,
  abandonRead: async (journal) => (await import('./batch-query.js')).abandonQuery(journal),
  diagnose: async (runProbe, datasetId) => (await import('./diagnose.js')).diagnosePlatform(runProbe, datasetId),
};
