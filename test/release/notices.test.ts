import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../helpers/lab.ts';

test('every package whose code is in the bundles has its notice beside them', () => {
  const read = (file) => readFileSync(join(root, 'dist', file), 'utf8');
  const code = read('command.js');
  const bundled = new Set([...code.matchAll(/^\/\/ .*node_modules\/((?:@[^/]+\/)?[^/]+)/gm)].map(([, name]) => name));
  expect([...bundled]).toContain('yargs');
  const notices = read('THIRD-PARTY-NOTICES.txt').split(/^-{80}$/m);
  for (const name of [...bundled, 'preact'])
    expect(
      notices.find((notice) => notice.trim().startsWith(`${name} `)),
      name,
    ).toMatch(/copyright/i);
});
