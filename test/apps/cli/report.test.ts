import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { NO_BROWSER, launchBrowser } from '../../support/browser.js';
import { reversed, salesCsv } from '../../support/projects.js';
import { useModels } from '../../support/retraining.js';

const { project, retrain, recipe } = useModels();

describe.skipIf(NO_BROWSER)('the report (needs Chromium)', () => {
  let browser;
  beforeAll(async () => void (browser = await launchBrowser()));
  afterAll(() => browser?.close());

  async function open({ workflowId }) {
    await project.ok('runs', 'report', workflowId, '--out', 'report.html');
    const page = await browser.newPage({ viewport: { width: 360, height: 800 } });
    const requests = [];
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(`file://${project.path('report.html')}`);
    expect(requests).toEqual([page.url()]);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    return { page, title: await page.locator('h1').innerText(), sections: await page.locator('h2').allInnerTexts() };
  }

  test('it leads with the verdict, and has every part', async () => {
    recipe('shown', `tuning: { config: { depth: [2, 3] }, folds: 2 }`);
    await retrain('shown', salesCsv());
    const result = await retrain('shown', reversed(salesCsv(400, 2)));
    const { page, title, sections } = await open(result);
    expect(title).toBe('Promoted: shown version 2, with 2 warnings');
    expect(await page.locator('.reason').innerText()).toBe(result.promotion.reason);
    expect(await page.locator('th').allInnerTexts()).toEqual(
      expect.arrayContaining(['Challenger', 'Champion (1)', 'Baseline']),
    );
    expect(sections).toEqual([
      'What matters',
      'Intervals',
      'Metrics',
      'Stages',
      'Learning curve',
      'Predicted against actual',
      'Drift in the training data',
      'Trials',
      'Across versions',
      'Latest decisions',
      'Lineage',
    ]);
  });

  test("users' text stays text, for a classifier and for a failed run", async () => {
    const [column, label] = ['<img src=x>', '</svg><script>1</script>'];
    const rows = Array.from({ length: 300 }, (_, i) => `${(i * 37) % 101},${(i * 37) % 101 > 50 ? label : '<b>&amp;'}`);
    project.write('hostile.csv', [`${column},y`, ...rows].join('\n'));
    const trained = await open(await project.braise.ok('train', { data: 'hostile.csv', label: 'y' }));
    expect(trained.sections).toEqual(expect.arrayContaining(['ROC', 'Confusion matrix']));
    expect(await trained.page.locator('svg text, td').allTextContents()).toEqual(
      expect.arrayContaining([column, '<b>&amp;']),
    );
    const failed = await open(await project.braise.run('train', { data: 'hostile.csv', label }));
    expect(failed.title).toMatch(/^Failed in/);
    expect(await failed.page.locator('.reason').innerText()).toContain(label);
    for (const { page } of [trained, failed]) expect(await page.locator('img, script').count()).toBe(0);
  });
});
