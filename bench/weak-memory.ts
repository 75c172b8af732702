// Runs the gate on built-in containers with `memoryModel=relaxed`: `smoke` with every scheme, or `quick` with `hp`.
// It prints a Markdown table, and stops at the first run that does not pass.
// Run it with: npm run build && npx tsx bench/weak-memory.ts smoke|quick [CONTAINER...]

import { builtInContainers } from '../src/gallery/containers.ts';
import { gate } from '../src/index.ts';
import { grouped } from '../src/support/text.ts';

const [profile, ...named] = process.argv.slice(2);
if (profile !== 'smoke' && profile !== 'quick') throw new Error('name a profile: smoke or quick');

console.log('| Container | Schemes | Scenarios | States | CPU seconds |\n|---|--:|--:|--:|--:|');
for (const container of named.length > 0 ? named : builtInContainers) {
  const before = process.cpuUsage();
  const vary = profile === 'smoke' ? ['reclaim'] : undefined;
  const { targets, stats } = await gate(container, { profile, vary, options: { memoryModel: 'relaxed' }, jobs: 1 });
  const failed = targets.find(({ verdict, memory }) => verdict !== 'pass' || memory !== 'rc11');
  if (failed) throw new Error(`${container} with ${failed.options.reclaim}: ${failed.verdict} under ${failed.memory}`);
  const { user, system } = process.cpuUsage(before);
  const counts = [targets.length, stats.scenarios, stats.states, Math.round((user + system) / 1e6)];
  console.log(`| \`${container}\` | ${counts.map(grouped).join(' | ')} |`);
}
