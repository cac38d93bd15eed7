import { expect } from 'vitest';
import { passwordOf as consolePassword } from '../../apps/server/console/password.js';
import { Home } from '../../src/base/home.js';

/** Starts `braise console` on a free port. */
export async function startConsole(project) {
  const command = project.start('console', '--port', 0);
  const [, url] = await Promise.race([
    command.says(/Console: (\S+)\n/),
    command.done.then(({ stderr }) => Promise.reject(new Error(stderr))),
  ]);
  return { command, url };
}

export const passwordOf = (project) => consolePassword(new Home(project.home)).text;

/** A tab as wide as a small phone. `open` also checks that the page fits, and that nothing came from elsewhere. */
export async function phoneOn(browser, url, project) {
  const httpCredentials = { username: 'anyone', password: passwordOf(project) };
  const page = await browser.newPage({ viewport: { width: 360, height: 800 }, httpCredentials });
  const faults = [];
  page.on('request', (request) => request.url().startsWith(`${url}/`) || faults.push(request.url()));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  const text = () => page.locator('body').innerText();
  const open = async (path, status = 200) => {
    expect((await page.goto(url + path)).status()).toBe(status);
    expect([path, await page.evaluate('document.documentElement.scrollWidth'), faults]).toEqual([path, 360, []]);
    return text();
  };
  return { page, open, text };
}

/** Reaches a link or button with Tab alone, and presses Enter. */
export async function press(page, label) {
  for (let tabs = 0; (await page.evaluate('document.activeElement.textContent')) !== label; tabs++) {
    if (tabs > 100) throw new Error(`Tab does not reach "${label}" on ${page.url()}`);
    await page.keyboard.press('Tab');
  }
  await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
}
