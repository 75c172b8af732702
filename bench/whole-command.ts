import { spawnSync } from 'node:child_process';
import type { ExploreResult } from '../src/index.ts';
import { packageRoot } from '../src/support/files.ts';

const REPEATS = 3;
const LONG_SECONDS = 5;
const REPORT_MEMORY = `data:text/javascript,process.on('exit', () => console.error(process.resourceUsage().maxRSS))`;

export type CommandMeasure = ExploreResult['stats'] & { readonly megabytes: number };

/** An `explore` or a `prove` that must pass, from the start of Node. The median of a few runs, or one run if it is long. */
export function measureCommand(words: readonly string[], jobs: number): CommandMeasure {
  const args = ['--import', REPORT_MEMORY, 'dist/cli.js', ...words, '--jobs', String(jobs), '--json'];
  const measure = (): CommandMeasure => {
    const started = performance.now();
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: packageRoot, encoding: 'utf8' });
    const seconds = (performance.now() - started) / 1000;
    const result: Pick<ExploreResult, 'exhaustive' | 'stats'> | undefined =
      status === 0 ? JSON.parse(stdout) : undefined;
    if (!result?.exhaustive) throw new Error(`linlab did not pass:\n${stdout}${stderr}`);
    return { ...result.stats, seconds, megabytes: Number(stderr) / 1024 };
  };
  const runs = [measure()];
  while (runs.length < REPEATS && runs[0].seconds < LONG_SECONDS) runs.push(measure());
  return runs.sort((a, b) => a.seconds - b.seconds)[runs.length >> 1];
}
