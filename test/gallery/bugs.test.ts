import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bugs } from '../../src/gallery/index.ts';
import { weakMemoryBugs } from '../../src/gallery/weak-memory.ts';
import { explore } from '../../src/index.ts';
import { root } from '../helpers/lab.ts';

test('the gallery has 31 entries, each with a name of its own', () => {
  expect([bugs.length, new Set(bugs.map(({ name }) => name)).size]).toEqual([31, 31]);
});

test.each(bugs)(
  'bugs/$name is found, and the unedited container passes',
  async ({ name, kind, container, options, scenario }) => {
    expect((await explore(`bugs/${name}`, { jobs: 1 })).violation?.kind).toBe(kind);
    const unedited = await explore(container, { options, ...scenario, jobs: 1 });
    // That scenario is a misuse, which the container turns from a hang into an error.
    if (name === 'rcu-erase-inside-section') expect(unedited.violation?.message).toContain('rcu_deadlock');
    else expect(unedited).toMatchObject({ verdict: 'pass', exhaustive: true });
  },
);

test.each(weakMemoryBugs)('bugs/$name passes under sequential consistency', async ({ name }) => {
  expect(await explore(`bugs/${name}`, { memory: 'sc', jobs: 1 })).toMatchObject({ verdict: 'pass', exhaustive: true });
});

test('the gallery page describes each entry as it is', () => {
  const entries = readFileSync(join(root, 'docs/gallery.md'), 'utf8').replaceAll('\n', ' ').split('### ');
  for (const { name, title, explanation, scenario, kind, source } of bugs) {
    const entry = entries.find((text) => text.startsWith(`\`bugs/${name}\``));
    for (const part of [title, explanation, ...scenario.threads, kind, source]) expect(entry, name).toContain(part);
  }
});
