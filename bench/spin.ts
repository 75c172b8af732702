// Runs the explorer beside Spin, and prints a Markdown table. It needs `spin` and a C compiler.
// usage: npm run bench [-- WORKLOAD...]

import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseCalls } from '../src/spec/calls.ts';
import { unknownName } from '../src/support/errors.ts';
import { packageRoot } from '../src/support/files.ts';
import { grouped } from '../src/support/text.ts';
import { type CommandMeasure, measureCommand } from './whole-command.ts';

interface Workload {
  /** The stem of a `.ts` container and a `.pml` model in this folder. */
  readonly model: string;
  readonly setup: string;
  readonly threads: readonly string[];
  readonly flags?: readonly string[];
  /** Too large for Spin. */
  readonly isHuge?: boolean;
  /** Run only when it is named. */
  readonly isExtra?: boolean;
}

const list = { model: 'michael-list', setup: 'insert(1); insert(2)' };
const threeByThree = [
  'erase(1); insert(3); contains(2)',
  'erase(2); contains(1); insert(2)',
  'insert(1); contains(3); erase(3)',
];
const fourByTwo = ['erase(1); insert(3)', 'erase(2); contains(1)', 'insert(1); contains(3)', 'contains(2); insert(2)'];

const WORKLOADS: Record<string, Workload> = {
  'list-3x3': { ...list, threads: threeByThree },
  'list-3x3-reuse': { ...list, threads: threeByThree, flags: ['--set', 'reuse=true'] },
  'list-3x3-unreduced': { ...list, threads: threeByThree, flags: ['--no-reduction'], isExtra: true },
  'list-4x1': { ...list, threads: ['erase(1)', 'erase(2)', 'insert(3)', 'contains(2)'] },
  'lazy-4x3': { ...list, model: 'lazy-list', threads: [...threeByThree, 'contains(2); insert(2); erase(1)'] },
  'stack-4x2': {
    model: 'treiber-stack',
    setup: 'push(1); push(2)',
    threads: ['pop(); push(3)', 'push(4); pop()', 'pop(); pop()', 'push(5); push(6)'],
  },
  'list-4x2': { ...list, threads: fourByTwo, isHuge: true, isExtra: true },
};

interface Measure {
  readonly seconds: number;
  readonly states: number;
}

const spinMeasures = new Map<string, Measure>();

/** The search alone, as Spin times it: generating and compiling the verifier are left out. */
function measureSpin({ model, threads }: Workload): Measure {
  const key = `${model} ${threads}`;
  const known = spinMeasures.get(key);
  if (known) return known;
  const folder = mkdtempSync(join(tmpdir(), 'linlab-spin-'));
  try {
    const calls = threads.flatMap(parseCalls);
    const table = calls.map(
      ({ op, args }, i) => `operation[${i}] = ${op.toUpperCase()}; argument[${i}] = ${args[0] ?? 0}`,
    );
    const defines = [
      `THREADS ${threads.length}`,
      `CALLS ${calls.length / threads.length}`,
      `SCENARIO ${table.join('; ')}`,
    ];
    const preamble = defines.map((line) => `#define ${line}\n`).join('');
    writeFileSync(
      join(folder, 'main.pml'),
      preamble + readFileSync(join(packageRoot, 'bench', `${model}.pml`), 'utf8'),
    );
    const run = (file: string, ...args: string[]): string =>
      execFileSync(file, args, { cwd: folder, encoding: 'utf8' });
    run('spin', '-a', 'main.pml');
    run('cc', '-w', '-O2', '-DSAFETY', '-DHC4', '-DNOBOUNDCHECK', '-o', 'pan', 'pan.c');
    const report = run('./pan', '-m100000', '-w25');
    if (!/errors: 0/.test(report) || /not completed|too small/.test(report))
      throw new Error(`Spin did not pass:\n${report}`);
    const measure = {
      seconds: Number(/elapsed time (\S+)/.exec(report)?.[1]),
      states: Number(/(\S+) states, stored/.exec(report)?.[1]),
    };
    spinMeasures.set(key, measure);
    return measure;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function measureLinlab({ model, setup, threads, flags = [] }: Workload, jobs: number): CommandMeasure {
  const scenario = ['--setup', setup, ...threads.flatMap((calls) => ['-t', calls])];
  return measureCommand(['explore', `bench/${model}.ts`, ...scenario, ...flags], jobs);
}

const usual = Object.keys(WORKLOADS).filter((name) => !WORKLOADS[name].isExtra);
const names = process.argv.length > 2 ? process.argv.slice(2) : usual;
const unknown = names.find((name) => !Object.hasOwn(WORKLOADS, name));
const problem = unknown
  ? unknownName('workload', unknown, Object.keys(WORKLOADS))
  : spawnSync('spin', ['-V']).error && 'install Spin first: apt-get install spin';
if (problem) {
  console.error(problem);
  process.exit(2);
}

const cores = availableParallelism();
console.log(`| Workload | Spin states | Spin | States | 1 job | ${cores} jobs | Peak memory | Table bytes a state |`);
console.log('|---|--:|--:|--:|--:|--:|--:|--:|');
const ratios: [alone: number, shared: number][] = [];
for (const name of names) {
  const workload = WORKLOADS[name];
  const spin = workload.isHuge ? undefined : measureSpin(workload);
  const alone = measureLinlab(workload, 1);
  const shared = measureLinlab(workload, cores);
  if (spin) ratios.push([spin.seconds / alone.seconds, spin.seconds / shared.seconds]);
  const time = (ours: Measure): string =>
    `${ours.seconds.toFixed(2)} s${spin ? ` (${(spin.seconds / ours.seconds).toFixed(1)}×)` : ''}`;
  const cells = [
    name,
    spin ? grouped(spin.states) : '',
    spin ? `${spin.seconds} s` : '',
    grouped(shared.states),
    time(alone),
    time(shared),
    `${grouped(shared.megabytes)} MB`,
    (shared.tableBytes / shared.states).toFixed(1),
  ];
  console.log(`| ${cells.join(' | ')} |`);
}
if (ratios.length > 1) {
  const mean = (column: number): string =>
    `${(ratios.reduce((product, row) => product * row[column], 1) ** (1 / ratios.length)).toFixed(1)}×`;
  console.log(`| Geometric mean | | | | ${mean(0)} | ${mean(1)} | | |`);
}
