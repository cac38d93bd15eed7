import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadModel } from '../../dist/index.js';
import { Serverless } from '../../test/support/serverless/index.js';
import { dateOf } from './world.js';

const NAME = 'deliveries';

const csvOf = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells}\n`).join('');

/** A project with a home of its own, so that the gate sees nothing of what is trained to compare it with. */
export class Site {
  constructor(folder, overrides) {
    mkdirSync(folder);
    copyFileSync(join(import.meta.dirname, 'recipe.js'), join(folder, 'recipe.js'));
    Object.assign(this, { folder, overrides, braise: new Serverless(folder) });
  }

  /** Gives the run's result, and the `site` that has its model. */
  async run(kind, rows, night) {
    writeFileSync(join(this.folder, 'export.csv'), csvOf(rows));
    const now = `${dateOf(night)}T23:00:00Z`;
    const request = { recipe: 'recipe.js', data: 'export.csv', name: NAME, overrides: this.overrides, now };
    return { ...(await this.braise.run(kind, request)), site: this };
  }

  /** Gives what `use` makes of a version or an alias. */
  async withModel(version, use) {
    const model = await loadModel(NAME, { home: join(this.folder, '.braise'), version });
    try {
      return await use(model);
    } finally {
      await model.close();
    }
  }

  close() {
    return this.braise.close();
  }
}
