import { readFileSync } from 'node:fs';
import yargs from 'yargs';
import { type Command, EXIT } from './src/commands/command.ts';
import { InputError, messageOf, unknownName } from './src/support/errors.ts';
import { packageRoot } from './src/support/files.ts';
import { printError } from './src/support/log.ts';

// A command's module is loaded only when it runs, which keeps start-up short.
const COMMANDS: [usage: string, summary: string, load: () => Promise<{ default: Command }>][] = [
  [
    'list',
    'Show the containers, their options, the specifications and the known bugs',
    () => import('./src/commands/list.ts'),
  ],
  ['explore <target>', 'Search the interleavings of one scenario', () => import('./src/commands/explore.ts')],
  [
    'prove <target>',
    'Search every run of any length, for a few threads and keys',
    () => import('./src/commands/prove.ts'),
  ],
  ['replay <file>', 'Run a saved counterexample again', () => import('./src/commands/replay.ts')],
  [
    'gate <targets..>',
    'Generate scenarios, explore them all, and give one verdict for CI',
    () => import('./src/commands/gate.ts'),
  ],
  ['merge <files..>', "Join the results of a gate's shards", () => import('./src/commands/merge.ts')],
  ['worker', "Run a queued gate's jobs", () => import('./src/commands/worker.ts')],
  [
    'stress <target>',
    'Run the same code on real workers and check the recorded histories',
    () => import('./src/commands/stress.ts'),
  ],
  ['bench <targets..>', 'Measure throughput on real workers', () => import('./src/commands/bench.ts')],
  [
    'check <files..>',
    'Check histories recorded anywhere; - is standard input',
    () => import('./src/commands/check.ts'),
  ],
  [
    'step <target>',
    'Be the scheduler: step through a scenario or a counterexample',
    () => import('./src/commands/step.ts'),
  ],
  ['init <file>', 'Write a working container, or ordinary code, to start from', () => import('./src/commands/init.ts')],
];

async function main(words: string[]): Promise<void> {
  const names = COMMANDS.map(([usage]) => usage.split(' ')[0]);
  if (/^[^-]/.test(words[0] ?? '') && ![...names, 'help'].includes(words[0]))
    throw new InputError(unknownName('command', words[0], names));
  // yargs would drop it without a word.
  if (words.includes('-') && !words.includes('check'))
    throw new InputError('only linlab check takes - for standard input: name a file');

  const parser = yargs(words)
    .scriptName('linlab')
    .locale('en')
    .parserConfiguration({ 'dot-notation': false, 'parse-positional-numbers': false })
    .version(JSON.parse(readFileSync(`${packageRoot}/package.json`, 'utf8')).version)
    .alias('help', 'h')
    .wrap(Math.min(120, process.stdout.columns || 120))
    .demandCommand(1, `name a command: ${names.join(', ')}`)
    .strict()
    .exitProcess(false)
    .fail((message, error) => {
      throw message
        ? new InputError(`${message}. See: linlab ${names.includes(words[0]) ? `${words[0]} ` : ''}--help`)
        : error;
    });
  // The command runs after parsing: for an async handler yargs lays out the whole help text first, just in case.
  let run: (() => Promise<number>) | undefined;
  for (const [index, [usage, summary, load]] of COMMANDS.entries()) {
    const command = words.includes(names[index]) ? (await load()).default : undefined;
    parser.command(
      usage,
      summary,
      (inner) => command?.declare(inner) ?? inner,
      (args) => {
        run = command && (() => command.run(args));
      },
    );
  }
  parser.parseSync();
  process.exitCode = await run?.();
}

/** A queue's URL that lands in the wrong argument is quoted in the error, whole or cut short, and CI logs are public. */
function withoutCredentials(message: string): string {
  return message.replace(/(rediss?:\/+)(\S*@|\S{100,})/gi, '$1***@');
}

function fail(error: unknown): void {
  const isInput = error instanceof Error && error.name === 'InputError';
  const detail = process.env.LINLAB_DEBUG && error instanceof Error ? error.stack : messageOf(error);
  const message = isInput ? messageOf(error) : `internal error: ${detail}`;
  printError(`linlab: ${withoutCredentials(message)}`);
  process.exitCode = EXIT.badInput;
}

// Node's own exit code for a crash is 1, which would read as a violation.
process.on('uncaughtException', (error) => {
  fail(error);
  process.exit();
});
// A reader such as `head` may close the pipe early. The verdict still stands.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') fail(error);
});
// Should the command be left waiting for nothing, Node would exit with 0, which reads as a pass.
process.exitCode = EXIT.badInput;
main(process.argv.slice(2)).catch(fail);
