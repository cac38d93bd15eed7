// The console's pages, and the actions that need no Temporal.
import { statSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { NO_BROWSER, launchBrowser } from '../../support/browser.js';
import { passwordOf, phoneOn, press, startConsole } from '../../support/console.js';
import { outcomesOf, sales, toCsv, withoutLabel } from '../../support/outcomes.js';
import { salesRecipe, serverlessProject } from '../../support/projects.js';

const MARKUP = '<i id=odd>Lima</i>';
const project = serverlessProject(afterAll);
const { braise } = project;
const file = (name, rows) => project.write(name, toCsv(rows));
const live = () => braise.registry.liveNumber('sales');

describe.skipIf(NO_BROWSER)('the console (needs Chromium)', () => {
  let browser, url, phone, welcome, monitored;
  afterAll(() => browser?.close());
  beforeAll(async () => {
    [browser, { url }] = await Promise.all([launchBrowser(), startConsole(project)]);
    phone = await phoneOn(browser, url, project);
    welcome = await phone.open('/');
    project.write('recipe.ts', salesRecipe(`config: { 'evaluation.idColumns': 'id' }`));
    const data = file('sales.csv', sales(0, 600));
    for (const trees of [3, 30])
      await braise.ok('train', { recipe: 'recipe.ts', data, overrides: { trees, owner: `${MARKUP}${trees}` } });
    const rows = sales(2000, 300).map((row) => ({ ...row, x: row.x / 2 }));
    await braise.ok('score', { recipe: 'sales', data: file('new.csv', withoutLabel(rows)), out: 'out.csv' });
    const outcomes = outcomesOf(rows).map((row, i) => ({ ...row, region: rows[i].city.replace('Lima', MARKUP) }));
    const overrides = { 'monitor.segmentColumn': 'region' };
    monitored = await braise.ok('monitor', { recipe: 'sales', data: file('o.csv', outcomes), overrides });
  });

  test('an empty home shows how to begin, and a degraded model leads the front page', async () => {
    expect(welcome).toMatch(/Welcome to Braise[^]*braise train --data/);
    expect(await phone.open('/')).toMatch(/needs? a person[^]*Version 2 has degraded/);
  });

  test("each page has its facts, fits a phone, and keeps users' text as text", async () => {
    const { page, open } = phone;
    const pages = {
      '/models/sales': [/Test against live accuracy[^]*Drift by column[^]*Who was live when/, MARKUP],
      '/models/sales/compare': [/version 1 against 2[^]*RMSE[^]*better/, `${MARKUP}30`],
      [`/runs/${monitored.workflowId}`]: [monitored.monitoring.reason, MARKUP],
      '/runs?task=monitor': [monitored.workflowId],
      '/events?event=degraded': [/has degraded/],
      '/schedules': [/no schedule yet/],
    };
    for (const [path, parts] of Object.entries(pages)) {
      const text = await open(path);
      for (const part of parts) expect(text).toMatch(part);
      expect(await page.locator('#odd').count()).toBe(0);
    }
    expect(await open('/runs?task=train')).not.toContain(monitored.workflowId);
    expect(await open(`/runs/${encodeURIComponent(MARKUP)}`, 404)).toContain(`There is no run "${MARKUP}"`);
    await open('/models/sales');
    expect(await page.locator('svg title').allTextContents()).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/on 300 outcomes/),
        expect.stringMatching(/300 rows: distance 0\.4/),
      ]),
    );
  });

  test("a comparison has the user's columns, and no verdict on figures that are about other things", async () => {
    const data = file(
      'sizes.csv',
      sales(0, 400).map(({ x, city, y }) => ({ x, city, size: y > 160 ? 'big' : 'small' })),
    );
    const train = (label, overrides) =>
      braise.ok('train', { name: 'sizes', data, label, overrides: { 'automl.effort': 'fast', ...overrides } });
    for (const positive of ['big', 'small']) await train('size', { 'evaluation.positiveLabel': positive });
    await train('city');
    const text = await phone.open('/models/sizes/compare?a=1&b=2');
    expect(text).toMatch(/PRECISION[^\n]*of "big" and of "small"/);
    expect(text).toMatch(/ACCURACY[^\n]*same/);
    expect(text).toMatch(/What matters to version 1\s+Each column's effect on the probability of "big"[^]*city/);
    expect(text).not.toMatch(/city_index/);
    expect(await phone.open('/models/sizes/compare?a=2&b=3')).toMatch(/ACCURACY[^\n]*of "size" and of "city"/);
  });

  test('a person promotes and rolls back by keyboard, and nothing happens before the confirmation', async () => {
    const { page, open, text } = phone;
    await braise.registry.promote('sales', 2);
    expect(await open('/models/sales')).toMatch(/Version 1\s+was live/);
    expect(await text()).not.toContain('Roll back');
    for (const version of [1, 2]) await braise.registry.promote('sales', version);
    await open('/models/sales');
    await press(page, 'Roll back');
    expect([await text(), await live()]).toEqual([expect.stringMatching(/Roll sales back to version 1\?/), 2]);
    await page.getByLabel('Why').fill(MARKUP);
    await press(page, 'Roll back');
    expect([await text(), await live()]).toEqual([expect.stringContaining(MARKUP), 1]);
    await press(page, 'Promote');
    await press(page, 'Promote');
    expect([await text(), await live()]).toEqual([expect.stringMatching(/Version 2 is live\./), 2]);
  });

  test("a confirmation works once, from the console alone, with the home's password, and only while what it said is true", async () => {
    const path = `${url}/models/sales/promote?version=1`;
    const ask = async () => /name="ticket" value="([^"]+)"/.exec(await (await fetch(path)).text())[1];
    const authorization = `Basic ${btoa(`anyone:${passwordOf(project)}`)}`;
    const post = async (ticket, headers = {}, to = path) =>
      (
        await fetch(to, {
          method: 'POST',
          headers: { authorization, ...headers },
          body: new URLSearchParams({ ticket }),
          redirect: 'manual',
        })
      ).status;
    await braise.registry.promote('sales', 2);
    expect((await fetch(path)).headers.get('content-security-policy')).toContain("frame-ancestors 'none'");
    expect(await (await fetch(path)).text()).toContain(project.path('.braise/console-password'));
    expect(statSync(project.path('.braise/console-password')).mode & 0o077).toBe(0);
    for (const wrong of ['', `Basic ${btoa('anyone:')}`, 'Bearer guess'])
      expect(await post(await ask(), { authorization: wrong })).toBe(401);
    expect(await post('made up')).toBe(403);
    expect(await post(await ask(), { origin: 'https://example.com' })).toBe(403);
    expect(await post(await ask(), {}, `${url}/models/sales/rollback`)).toBe(409);
    expect(await live()).toBe(2);
    const [ticket, outdated] = [await ask(), await ask()];
    expect([await post(ticket), await post(ticket), await post(outdated), await live()]).toEqual([303, 403, 409, 1]);
  });
});
