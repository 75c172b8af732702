// Bundles the command with its libraries. Node resolving their hundreds of files one by one would take longer than a
// small search does. The library, its types and the workers stay as the compiler wrote them, under dist/src.

import { chmodSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { noticesFor } from './notices.mjs';

// A cache fits only the bundle that it was made from.
for (const file of readdirSync('dist')) if (file.endsWith('.cache')) rmSync(`dist/${file}`);
const command = await build({
  entryPoints: ['cli.ts'],
  outfile: 'dist/command.js',
  bundle: true,
  // One function in a script, since Node 20 can cache no module's code. See src/commands/launcher.ts.
  format: 'cjs',
  banner: { js: "(function (require, $url) { 'use strict';" },
  footer: { js: '})' },
  define: { 'import.meta.url': '$url' },
  supported: { 'dynamic-import': false },
  platform: 'node',
  target: 'node20',
  // These find files beside themselves, or are optional.
  external: ['esbuild', 'piscina', 'bullmq', 'ioredis', 'write-file-atomic'],
  alias: { 'string-width': './scripts/string-width.mjs' },
  write: false,
  metafile: true,
  logLevel: 'warning',
});
// The bundler escapes what is not ASCII, except in comments and regular expressions.
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
writeFileSync('dist/command.js', command.outputFiles[0].text.replace(/[\u0080-\uffff]/g, escaped));
writeFileSync(
  'dist/cli.js',
  `#!/usr/bin/env node
import { launch } from './src/commands/launcher.js';

launch(new URL('command.js', import.meta.url));
`,
);
chmodSync('dist/cli.js', 0o755);

// The script and the styles that every HTML report carries.
const page = await build({
  entryPoints: ['src/report/html/app/main.tsx', 'src/report/html/app/main.css'],
  outdir: 'dist/page',
  tsconfig: 'tsconfig.page.json',
  bundle: true,
  minify: true,
  target: 'es2023',
  banner: { js: '/*! Includes Preact: MIT licence, copyright Jason Miller. */' },
  metafile: true,
  logLevel: 'warning',
});

const inputs = [command, page].flatMap(({ metafile }) => Object.keys(metafile.inputs));
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', noticesFor(inputs));
