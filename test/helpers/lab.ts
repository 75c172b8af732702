import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import * as authoring from '../../src/container/authoring.ts';
import { explore } from '../../src/index.ts';
import { atFileEnd } from './file-end.ts';

export const root = resolve(import.meta.dirname, '../..');
export const bin = join(root, 'dist/cli.js');

let scratch: string | undefined;

function newScratch() {
  atFileEnd(() => {
    rmSync(scratch, { recursive: true, force: true });
    scratch = undefined;
  });
  return realpathSync(mkdtempSync(join(tmpdir(), 'linlab-')));
}

/** A new folder that holds the given files. It is removed when the test file ends. */
export function folderWith(files = {}) {
  scratch ??= newScratch();
  const folder = mkdtempSync(join(scratch, 'case-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs the built command. */
export function linlab(args, options = {}) {
  const cwd = options.cwd ?? folderWith();
  const env = { ...process.env, FORCE_COLOR: undefined, GITHUB_ACTIONS: undefined, ...options.env };
  const run = spawnSync(process.execPath, [bin, ...args], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    ...options,
    cwd,
    env,
  });
  return { status: run.status, stdout: run.stdout, stderr: run.stderr, cwd, json: () => JSON.parse(run.stdout) };
}

export const IMPORTS = `import { ${Object.keys(authoring).join(', ')} } from 'linlab';`;

/** Operations a() to d(), which may return any of 0 to 3, or nothing. For tests that are not about results. */
export const ANYTHING = `specification({ name: 'anything', initial: 0, operations: { a: [], b: [], c: [], d: [] }, step: (state) => [null, 0, 1, 2, 3].map((result) => ({ state, result })) })`;

/**
 * A container's source. `create` is that function's body, in which the words x and y are declared.
 * All else is on line 1, so line n of `create` is line n of the file.
 */
export function source(create, settings = '', top = '') {
  const spec = /\bspec:/.test(settings) ? '' : `spec: ${ANYTHING},`;
  return `${IMPORTS} ${top} export default container({ ${spec} ${settings} create(lab) { const x = lab.word('x'); const y = lab.word('y'); ${create} } });`;
}

export function moduleOf(text) {
  return join(folderWith({ 'subject.ts': text }), 'subject.ts');
}

export function exploreSource(text, threads, settings = {}) {
  return explore(moduleOf(text), { threads, jobs: 1, ...settings });
}
