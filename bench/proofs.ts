// Times proofs with one job and with all cores, and prints the table of docs/proving.md.
// usage: npm run bench:proofs

import { availableParallelism } from 'node:os';
import { grouped } from '../src/support/text.ts';
import { measureCommand } from './whole-command.ts';

const PROOFS = [
  ['michael-list', 'hp', 2, 1],
  ['lazy-list', 'hp', 2, 1],
  ['michael-list', 'gc', 2, 3],
  ['michael-list', 'gc', 3, 1],
  ['michael-list', 'hp', 2, 2],
  ['skip-list-set', 'gc', 2, 2],
] as const;

const cores = availableParallelism();
console.log(`| Container | Scheme | Threads × keys | States | 1 job | ${cores} jobs | Peak memory |`);
console.log('|---|---|---|--:|--:|--:|--:|');
for (const [container, scheme, threads, keys] of PROOFS) {
  const command = `prove ${container} --set reclaim=${scheme} --threads ${threads} --keys ${keys} --only insert,erase,contains`;
  const [alone, shared] = [1, cores].map((jobs) => measureCommand(command.split(' '), jobs));
  const cells = [
    `\`${container}\``,
    `\`${scheme}\``,
    `${threads} × ${keys}`,
    grouped(alone.states),
    `${alone.seconds.toFixed(1)} s`,
    `${shared.seconds.toFixed(1)} s (${(alone.seconds / shared.seconds).toFixed(1)}×)`,
    `${grouped(shared.megabytes)} MB`,
  ];
  console.log(`| ${cells.join(' | ')} |`);
}
