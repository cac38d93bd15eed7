import { dirname, isAbsolute, join } from 'node:path';
import { UsageError } from '../base/errors.js';
import type { Home } from '../base/home.js';
import { trustHome } from '../base/sealed.js';
import { FolderBackend } from './folder-backend.js';
import { S3Backend } from './s3-backend.js';
import { Store } from './store.js';

/** For the start of a command, a worker or a job. All else is handed the store. */
export function openStore(home: Home): Store {
  const { root, storeLocation, moves } = home;
  trustHome(home);
  if (/^s3:\/\//i.test(storeLocation))
    return new Store(new S3Backend(storeLocation, join(root, 'copies'), () => home.create()), moves);
  const isInHome = dirname(storeLocation) === root;
  if (isAbsolute(storeLocation))
    return new Store(new FolderBackend(storeLocation, isInHome ? () => home.create() : undefined), moves);
  throw new UsageError(
    'BRAISE_STORE must be s3://BUCKET/PREFIX or the absolute path of a folder. Correct or unset it.',
  );
}
