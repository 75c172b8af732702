import { DEFAULT_ITEMS } from '../explore/proof-plan.ts';
import { proveTarget } from '../explore/prove.ts';
import { resolveTarget } from '../explore/target.ts';
import { formatProgress } from '../report/text/explore.ts';
import { formatProof } from '../report/text/prove.ts';
import { terminalStyle } from '../report/text/style.ts';
import { command, EXIT, print, printJson } from './command.ts';
import {
  budgetFlags,
  fullFlag,
  jsonFlag,
  memoryFlag,
  numberFlag,
  outFlag,
  parseAssignments,
  repeatedFlag,
  setFlag,
  textFlag,
} from './flags.ts';
import { pageBudget, withTerminal } from './terminal.ts';

export default command({
  declare: (parser) =>
    parser
      .positional('target', {
        type: 'string',
        demandOption: true,
        describe: 'A built-in container, bugs/NAME or a module',
      })
      .options({
        ...setFlag,
        ...memoryFlag,
        threads: numberFlag('How many threads make calls (default: 2)'),
        keys: numberFlag('How many keys they use, or how many values if there are no keys (default: 2)'),
        only: repeatedFlag('The operations to call, with commas between (default: all)'),
        items: numberFlag(`The most that a queue, a stack or the like may hold (default: ${DEFAULT_ITEMS})`),
        'wait-free': repeatedFlag('Operations that must not starve, besides those declared wait-free'),
        reduction: { type: 'boolean', default: true, describe: 'Fuse unobservable steps; --no-reduction turns it off' },
        ...budgetFlags,
        jobs: numberFlag('The most threads to search on (default: all cores)'),
        ...outFlag,
        html: textFlag('Write a page with the verdict, which steps through any counterexample'),
        junit: textFlag('Write the verdict as JUnit XML'),
        ...fullFlag,
        ...jsonFlag,
      })
      .example('$0 prove michael-list --threads 2 --keys 1 --only insert,erase,contains', ''),

  async run(args) {
    const target = await resolveTarget(args.target);
    const { result, models } = await withTerminal(({ signal, progress }) =>
      proveTarget(target, {
        ...args,
        options: parseAssignments(args.set),
        only: namesIn(args.only),
        waitFree: namesIn(args.waitFree),
        out: args.out ?? true,
        signal,
        onProgress: (stats) => progress(formatProgress(stats)),
      }),
    );

    if (args.json) printJson(result);
    else print(`${formatProof(result, terminalStyle(args))}\n`);
    if (args.junit !== undefined) {
      const { proofSuite, writeJUnit } = await import('../report/junit.ts');
      await writeJUnit(args.junit, [proofSuite(result)]);
    }
    if (args.html !== undefined) {
      const { writeProofPage } = await import('../report/html/explore-page.ts');
      await writeProofPage(args.html, target, models, result, pageBudget(args.timeout));
    }
    return EXIT[result.verdict];
  },
});

function namesIn(lists: readonly string[] | undefined): string[] | undefined {
  return lists?.flatMap((list) => list.split(',').flatMap((name) => name.trim() || []));
}
