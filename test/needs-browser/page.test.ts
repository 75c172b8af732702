import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { folderWith, linlab, root, source } from '../helpers/lab.ts';
import { filesWithLibrary } from '../report/ordinary-library.ts';

let browser: Browser;
let page: Page;
const problems = [];

beforeAll(async () => {
  const executablePath =
    process.env.CHROMIUM ?? execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-background-networking'] });
});
afterAll(() => browser?.close());
afterEach(async () => {
  await page?.close();
  expect(problems.splice(0)).toEqual([]);
});

/** Runs a command with --html, and opens its page. Any console message, error or request fails the test. */
async function open(args, status, { files = {}, ...settings } = {}) {
  const cwd = folderWith(files);
  const run = linlab([...args, '--html', 'page.html'], { cwd });
  expect([run.status, run.stderr]).toEqual([status, '']);
  const url = pathToFileURL(join(cwd, 'page.html')).href;
  await page?.close();
  page = await browser.newPage({ viewport: { width: 1366, height: 768 }, ...settings });

  page.on('console', (message) => problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => request.url().startsWith(url) || problems.push(request.url()));
  await page.goto(url);
  return url;
}

const text = (selector) => page.locator(selector).first().textContent();
const shown = (selector) => expect.poll(() => text(selector), { timeout: 10_000 });

/** Presses Next from the first step to the last, and gives each node's places and each narration. */
function walk() {
  return page.evaluate(async () => {
    const press = (name) => {
      document.querySelector(`[aria-label="${name}"]`).click();
      return new Promise((resolve) => setTimeout(resolve));
    };
    const places = {};
    const told = [];
    await press('First');
    while (document.querySelector('[aria-label="Next"]').ariaDisabled !== 'true') {
      await press('Next');
      told.push(document.querySelector('.narration').textContent);
      for (const node of document.querySelectorAll('[data-node]'))
        places[node.dataset.node] = [
          ...new Set([...(places[node.dataset.node] ?? []), node.getAttribute('transform')]),
        ];
    }
    return { places, told };
  });
}

test('buttons, keys, the slider and the URL all step, and the step changes what is shown', async () => {
  const url = await open(['explore', 'bugs/michael-no-hazard-recheck', '--jobs', '1'], 1);
  await shown('.story').toMatch(/hazard pointer/);
  await shown('.edits del').toMatch(/load\(prev, acquire\)/);
  await shown('.abstract').toMatch(/\{1\}/);
  const opening = Number(/\d+/.exec(await text('.counter')));
  const line = await text('.thread .current');

  await page.keyboard.press('ArrowRight');
  await shown('.counter').toMatch(`Step ${opening + 1} of`);
  await shown('.narration').toMatch(/load head → A\(1\)/);
  await shown('[data-node="A(1)"] .pin.variable').toMatch(/cur/);
  await expect.poll(() => page.url()).toBe(`${url}#step=${opening + 1}`);

  await page.keyboard.press('n');
  await shown('.steps .key.current').toMatch(/cas A\(1\)\.next/);
  await page.getByRole('button', { name: 'Previous key step' }).click();
  await shown('.counter').toMatch(`Step ${opening + 1} of`);

  await page.keyboard.press('End');
  await shown('.narration').toMatch(/use after free/);
  await shown('[data-node="A(1)"]').toMatch(/FREED/);
  await shown('.thread.failed .current').toMatch(/Node\.next\(cur\)/);
  await shown('.abstract').toMatch(/\{\}/);

  await page.getByRole('slider').fill(String(opening + 1));
  await page.getByRole('button', { name: 'Back', exact: true }).click();
  await shown('.counter').toMatch(`Step ${opening} of`);
  expect(await text('.thread .current')).toBe(line);
  await page.goto(`${url}#step=2`);
  await page.reload();
  await shown('.counter').toMatch('Step 2 of');

  const { places, told } = await walk();
  expect(places['A(1)']).toHaveLength(1);
  expect(told.filter((sentence) => sentence.includes('takes effect'))).toHaveLength(2);
});

test.each([
  ['bugs/skip-retired-too-early', '.node', /next\[1\]/],
  ['bugs/lazy-opposite-lock-order', '.word.held', /lock.*T\d/],
  ['bugs/iterable-empty-cell-aba', '.node', /item/],
])('every step of %s is drawn', async (bug, selector, content) => {
  await open(['explore', bug, '--jobs', '1'], 1, { colorScheme: 'dark' });
  expect((await walk()).told.at(-1)).toMatch('✗');
  await shown(selector).toMatch(content);
});

test.each([
  [1280, 720],
  [1920, 1080],
])('the stepper fits a screen of %i by %i', async (width, height) => {
  await open(['explore', 'bugs/michael-unlink-without-mark', '--jobs', '1'], 1, { viewport: { width, height } });
  const box = await page.locator('.threads').boundingBox();
  expect(box.y + box.height).toBeLessThanOrEqual(height);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await ground();
  await page.getByRole('button', { name: /light and dark/ }).press('Enter');
  expect(await ground()).not.toBe(light);
});

test("a pass has a schedule for each outcome, and a hash set's buckets are rows", async () => {
  const calls = ['--setup', 'insert(2)', '-t', 'insert(1)', '-t', 'contains(1)'];
  await open(['explore', 'michael-hash-set', '--set', 'maxItems=2', ...calls, '--jobs', '1'], 0);
  await shown('.call:has-text("contains")').toMatch('→ false');
  await page.getByRole('link', { name: 'Outcome 2' }).click();
  await shown('.call:has-text("contains")').toMatch('→ true');
  const { places } = await walk();
  const [even, odd] = ['A(2)', 'B(1)'].map((node) => places[node][0].match(/[\d.]+/g).map(Number));
  expect(odd[0]).toBe(even[0]);
  expect(odd[1]).toBeGreaterThan(even[1]);
});

test('a pass with more outcomes than a page can list stays a pass, and says that it lists only some', async () => {
  const files = {
    'c.ts': source('return { operations: { *increment() { return yield fetchAdd(x, 1); } } };', "spec: 'counter',"),
  };
  const threads = Array(4)
    .fill(['-t', 'increment(); '.repeat(4)])
    .flat();
  await open(['explore', './c.ts', ...threads, '--jobs', '1'], 0, { files });
  await shown('.message').toMatch(/Covered every interleaving/);
  await shown('.index p').toMatch(/there may be more\. The first 1000 are listed/);
});

test('names and values that hold markup stay text', async () => {
  const markup = '</script><!--<img src=x onerror=alert(1)>';
  const create = `const w = lab.word('${markup}'); return { operations: { *a() { const s = '${markup}'; yield store(w, 1); return s; } } };`;
  await open(['explore', './c.ts', '-t', 'a()', '--jobs', '1'], 1, { files: { 'c.ts': source(create) } });
  for (const selector of ['.message', '.words', '.code', '.stack', '.steps']) await shown(selector).toContain(markup);
  expect(await page.locator('img').count()).toBe(0);

  const history = JSON.stringify({ thread: markup, op: 'get', args: [markup], result: markup, call: 1, return: 2 });
  await open(['check', 'h.jsonl', '--spec', 'kv'], 1, { files: { 'h.jsonl': history } });
  await shown('.order').toContain(markup);
  expect(await page.locator('img').count()).toBe(0);
});

test('a history of 100,000 calls opens at its violation, and draws only what is in view', async () => {
  const calls = Array.from({ length: 100_000 }, (_, i) => {
    const read = { op: 'read', args: [], result: i === 70_001 ? -1 : i - 1 };
    return JSON.stringify({
      thread: i % 4,
      ...(i % 2 ? read : { op: 'write', args: [i] }),
      call: 2 * i,
      return: 2 * i + 3,
    });
  });
  await open(['check', 'h.jsonl', '--spec', 'register'], 1, { files: { 'h.jsonl': calls.join('\n') } });
  const culprit = page.locator('[aria-label="Timeline"] .call.culprit');
  expect(await culprit.textContent()).toMatch('read() → -1');
  const { x, width } = await culprit.boundingBox();
  expect(x > 0 && x + width < 1366).toBe(true);
  expect(await page.locator('*').count()).toBeLessThan(1000);
  await page.keyboard.press('Home');
  await expect.poll(() => culprit.count()).toBe(0);
});

const etcd = join(root, '../shared/histories/etcd');
test.skipIf(!existsSync(etcd))('Jepsen logs are listed, and each opens', async () => {
  const files = readdirSync(etcd)
    .slice(0, 4)
    .map((name) => join(etcd, name));
  await open(['check', ...files, '--spec', 'cas-register'], 1);
  await shown('main .message').toMatch(/could only have returned/);
  await page.locator('tr:has(.pass) a').first().click();
  await shown('main .message').toMatch(/is linearizable/);
});

test('stress shows a round from real threads', async () => {
  await open(['stress', 'michael-list', '--workers', '2', '--operations', '2000', '--seed', '1'], 0);
  await shown('.message').toMatch(/2 workers/);
  await shown('.call').toMatch(/\(.*\) → /);
  await page.keyboard.press('ArrowRight');
  await shown('.counter').toMatch(/^Call 2 of/);
});

test('a gate shows its matrix, its counterexample and the lines that never ran', async () => {
  const create = `return { operations: { *increment() {
    if ((yield load(y)) === 7)
      yield store(y, 0);
    if (lab.options.atomic) return yield fetchAdd(x, 1);
    const n = yield load(x); yield store(x, n + 1); return n;
  } } };`;
  const files = { 'c.ts': source(create, "spec: 'counter', options: { atomic: [true, false] },") };
  const gate = ['gate', './c.ts', '--profile', 'smoke', '--jobs', '1'];
  await open([...gate, '--matrix'], 1, { files });
  expect(await page.locator('.index .verdict').allTextContents()).toEqual(['✓ pass', '✗ not-linearizable']);
  await shown('.narration').toMatch(/\w/);
  await page.getByRole('link', { name: 'pass' }).click();
  await shown('main').toMatch(/Proved: all/);

  await open(gate, 0, { files });
  expect(await page.locator('.coverage .missed .number').allTextContents()).toEqual(['3', '5']);
  expect(await page.locator('.coverage .ran .number').allTextContents()).toEqual(['2', '4']);
});

test("ordinary code shows its buffers' cells, and a library's source through its source map", async () => {
  await open(['explore', 'test.ts', '--jobs', '1'], 1, { files: filesWithLibrary() });
  const cells = () =>
    page
      .locator('.buffer li')
      .evaluateAll((items) => items.map((item) => `${item.firstChild.textContent}=${item.lastChild.textContent}`));
  await expect.poll(cells).toEqual(['byte 0=9', 'this.counts[1]=4095', 'this.total[0]=0n']);
  await shown('.thread .current').toMatch('const old: number = Atomics.load(this.counts, 1); // <b>as written</b>');
  expect(await page.locator('.abstract, .drawing').count()).toBe(0);

  await page.keyboard.press('ArrowRight');
  await shown('.narration').toMatch('load this.counts[1] → 4095');
  await shown('.buffer .touched').toBe('this.counts[1]4095');
  await page.keyboard.press('End');
  await expect.poll(cells).toEqual(['byte 0=9', 'this.counts[1]=4096', 'this.total[0]=10n']);
});

test('under weak memory, the old values that each thread can still see are in sight', async () => {
  await open(['explore', 'bugs/hazard-release-no-fence', '--jobs', '1'], 1);
  expect(await text('body')).toContain('The scenario passes under sequential consistency');
  const stale = page.locator('.steps li', { hasText: 'stale: saw' });
  expect(await stale.locator('.notice').textContent()).toBe(' ⚠ Stale');
  await stale.click();
  await page.keyboard.press('ArrowLeft');
  await shown('[aria-label="Thread 1"] .still-visible .variable').toBe('hazard[T0][0]=null or A(1)');
  expect(await page.locator('[aria-label="Thread 0"] .still-visible .variable').allTextContents()).toEqual([
    'A(1).next=null or null*',
    'head=A(1) or null',
    'hazard[T1][0]=A(1) or null',
  ]);
  const hidden = await page.locator('.still-visible .variable').evaluateAll((words) =>
    words
      .filter((word) => {
        const { x, y, width, height } = word.getBoundingClientRect();
        return !word.contains(document.elementFromPoint(x + width / 2, y + height / 2));
      })
      .map((word) => word.textContent),
  );
  expect(hidden).toEqual([]);
  await page.click('[aria-label="First"]');
  await shown('.still-visible').toBe('sees only the latest writes');
});
