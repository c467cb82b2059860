import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { serveScript } from './support/examples.js';
import { findProgram } from './support/peers.js';

const executablePath = findProgram(['chromium', 'chromium-browser', 'google-chrome']);
const bundle = process.env.DATASTAR_BUNDLE;

describe.skipIf(!executablePath)('in Chromium', () => {
  let browser;
  beforeAll(async () => {
    // Nothing that it does by itself should leave the machine.
    browser = await chromium.launch({
      executablePath,
      args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    });
  });
  afterAll(() => browser.close());

  async function tabs(count) {
    const context = await browser.newContext();
    onTestFinished(() => context.close());
    return Promise.all(Array.from({ length: count }, () => context.newPage()));
  }

  test('a page from the HTML commands receives `to sse` events', async () => {
    const [server, [page]] = [await serveScript('examples/basic.nu'), await tabs(1)];
    await page.goto(server.url);
    await expect.poll(() => page.textContent('#clock')).toMatch(/^\d\d:\d\d:\d\d$/);
  });

  test('the chat works between two tabs', async () => {
    const [server, [first, second]] = [await serveScript('examples/chat/serve.nu'), await tabs(2)];
    for (const page of [first, second]) {
      await page.goto(server.url);
      await page.getByText('has joined').first().waitFor();
    }
    await first.getByLabel('Message').fill('<b>hi</b>');
    await first.keyboard.press('Enter');
    await expect.poll(() => second.textContent('li p')).toBe('<b>hi</b>');
    await first.close();
    await expect.poll(() => second.textContent('li p')).toBe('has left');
  });

  test("the site's demo is live", async () => {
    const [server, [page]] = [await serveScript('www/serve.nu'), await tabs(1)];
    await Promise.all([page.waitForResponse('**/demo'), page.goto(server.url)]);
    await page.click('#wave');
    await expect.poll(() => page.textContent('#waves')).toContain('Someone waved');
  });

  test.skipIf(!bundle)(
    'with Datastar, a click patches elements and signals in two tabs',
    async () => {
      const server = await serveScript('examples/serve.nu', {
        args: ['--datastar-bundle', bundle],
      });
      const [first, second] = await tabs(2);
      await first.goto(`${server.url}/todo/`);
      await first.getByLabel('Name').fill('ada');
      await first.getByLabel('Password').fill('secret');
      await Promise.all([first.waitForResponse('**/changes*'), first.getByText('Sign in').click()]);
      await second.goto(`${server.url}/todo/`);

      await first.getByLabel('New to-do').fill('milk');
      await first.getByText('Add').click();
      await expect.poll(() => first.getByLabel('New to-do').inputValue()).toBe('');
      await second.getByLabel('milk').check();
      await expect.poll(() => first.locator('li s').allTextContents()).toEqual(['milk']);
    },
  );
});
