// Runs the command once, on a search that reaches the kernel, and stores all that V8 compiled for it.

import { fileURLToPath, pathToFileURL } from 'node:url';
import writeFileAtomic from 'write-file-atomic';
import { cacheBeside, launch } from '../dist/src/commands/launcher.js';

const threads = ['push(1); pop()', 'push(2)', 'pop()', 'pop()'].flatMap((calls) => ['-t', calls]);
process.argv.splice(2, Infinity, 'explore', 'examples/treiber-stack.ts', ...threads, '--jobs', '1');
process.stdout.write = () => true;

const bundle = pathToFileURL('dist/command.js');
const script = launch(bundle);
process.on('exit', () => writeFileAtomic.sync(fileURLToPath(cacheBeside(bundle)), script.createCachedData()));
