import { existsSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { extname, resolve } from 'node:path';
import type { BuildFailure, BuildOptions, Loader, Plugin } from 'esbuild';
import * as authoring from '../container/authoring.ts';
import { InputError } from '../support/errors.ts';
import { esbuild } from '../support/esbuild.ts';
import { displayPath, packageRoot, readText } from '../support/files.ts';

/** A change to one source file, made as it loads. `find` must occur exactly once. */
export interface Edit {
  readonly file: string;
  readonly find: string;
  readonly replace: string;
}

export interface Source {
  readonly path: string;
  /** The path as reports show it. */
  readonly name: string;
  /** With any edits applied. */
  readonly text: string;
}

/** A container and all that it imports, as one script that is not yet instrumented. Plain data. */
export interface Bundle {
  readonly name: string;
  readonly code: string;
  readonly sourceMap: string;
  /** In the source map's order. Entries that are not files have an empty `path`. */
  readonly sources: readonly Source[];
  /** Set for a `sharedObject` or a `concurrentTest`, and not for generators. */
  readonly isOrdinary?: true;
}

const MAX_SOURCE_MEGABYTES = 8;
const READS_NAME = /\.name\b|\[['"]name['"]\]|[{,]\s*name\s*(,[^{}]{0,200})?\}\s*[=):]/;
const NAMES_WEAK_ORDER = /(['"`])(relaxed|acquire|release|acq_rel)\1/;
const LOADERS: Record<string, Loader> = {
  '.ts': 'ts',
  '.mts': 'ts',
  '.cts': 'ts',
  '.js': 'js',
  '.mjs': 'js',
  '.cjs': 'js',
};

/** Library code that yields steps. It is bundled from source, and so instrumented like the user's own. */
const LIBRARIES: Record<string, string> = {
  'linlab/containers': 'src/algorithms/variants/index.ts',
  'linlab/locks': 'src/algorithms/locks.ts',
  'linlab/reclamation': 'src/algorithms/reclamation/index.ts',
};

export function isModulePath(path: string): boolean {
  return extname(path) in LOADERS;
}

export async function bundle(entry: string, edits: readonly Edit[] = []): Promise<Bundle> {
  const plain = await bundleWith(entry, edits, false);
  // The bundler renames functions and classes. Putting a name back slows every closure, so it is done only if it may show.
  return ownSources(plain).some(({ text }) => READS_NAME.test(text)) ? bundleWith(entry, edits, true) : plain;
}

/** It goes by the text, so that it is known before anything runs. A wrong answer can add steps or a violation, never a pass. */
export function namesWeakOrders(bundle: Bundle): boolean {
  return ownSources(bundle).some(({ text }) => NAMES_WEAK_ORDER.test(text));
}

function ownSources({ sources }: Bundle): Source[] {
  return sources.filter(({ path }) => !displayPath(path, packageRoot).startsWith('src/algorithms/'));
}

/** Makes one script and its source map, in memory. */
export function scriptOptions(entry: string): BuildOptions & { write: false } {
  return {
    entryPoints: [resolve(entry)],
    absWorkingDir: packageRoot,
    outfile: 'container.js',
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    target: 'es2022',
    sourcemap: 'external',
    logLevel: 'silent',
  };
}

async function bundleWith(entry: string, edits: readonly Edit[], keepNames: boolean): Promise<Bundle> {
  const name = sourceName(entry);
  if (!existsSync(entry)) throw new InputError(`cannot read ${name}: no such file`);
  const { build } = esbuild();
  const texts = new Map<string, string>();
  const { outputFiles } = await build({
    ...scriptOptions(entry),
    keepNames,
    sourcesContent: false,
    banner: { js: '"use strict";' },
    plugins: [labImports, editedSources(edits, texts)],
  }).catch((failure: BuildFailure) => {
    throw failure.errors ? compileError(name, failure) : failure;
  });
  const unused = edits.find((edit) => !texts.has(realpathSync(edit.file)));
  if (unused) throw new InputError(`an edit no longer applies: ${name} does not import ${sourceName(unused.file)}`);

  const output = (extension: string): string => outputFiles.find((file) => file.path.endsWith(extension))?.text ?? '';
  const sources = (JSON.parse(output('.map')).sources as string[]).map((relative): Source => {
    const path = [relative, safelyDecoded(relative)]
      .map((form) => resolve(packageRoot, form))
      .find((form) => texts.has(form));
    return path
      ? { path, name: sourceName(path), text: texts.get(path) ?? '' }
      : { path: '', name: relative, text: '' };
  });
  return { name, code: output('.js'), sourceMap: output('.map'), sources };
}

/** Source maps hold URLs, in which some characters of a file name are escaped. */
export function safelyDecoded(url: string): string {
  return url.replace(/(%[0-9A-F]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

export function readSource(path: string): string {
  return readText(path, MAX_SOURCE_MEGABYTES);
}

export function sourceName(path: string): string {
  const shown = displayPath(path);
  const inPackage = displayPath(path, packageRoot);
  return shown.startsWith('..') && inPackage.startsWith('src/') ? `linlab/${inPackage}` : shown;
}

/** `linlab` means the running lab, wherever the container lies and whatever is installed beside it. */
const labImports: Plugin = {
  name: 'linlab',
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, ({ path }) => {
      if (path === 'linlab') return { path, namespace: 'api' };
      if (Object.hasOwn(LIBRARIES, path)) return { path: resolve(packageRoot, LIBRARIES[path]) };
      if (!isBuiltin(path) || /^(node:)?assert(\/strict)?$/.test(path)) return undefined;
      return { errors: [{ text: `a container must be deterministic, so it cannot import ${path}` }] };
    });
    // What a container does not use of `linlab/containers` is left out, so that it is not reported as never run.
    build.onResolve({ filter: /^\./ }, ({ path, importer, resolveDir }) =>
      importer === resolve(packageRoot, LIBRARIES['linlab/containers'])
        ? { path: resolve(resolveDir, path), sideEffects: false }
        : undefined,
    );
    build.onLoad({ filter: /.*/, namespace: 'api' }, () => ({
      contents: Object.keys(authoring)
        .sort()
        .map((name) => `export const ${name} = $linlab.${name};`)
        .join('\n'),
    }));
  },
};

function editedSources(edits: readonly Edit[], texts: Map<string, string>): Plugin {
  return {
    name: 'sources',
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: 'file' }, ({ path }) => {
        const own = edits.filter((edit) => realpathSync(edit.file) === path);
        const contents = own.reduce(applyEdit, readSource(path));
        texts.set(path, contents);
        return { contents, loader: LOADERS[extname(path)] };
      });
    },
  };
}

function applyEdit(text: string, { file, find, replace }: Edit): string {
  const parts = text.split(find);
  if (parts.length === 2) return parts.join(replace);
  throw new InputError(`an edit no longer applies: ${sourceName(file)} has ${parts.length - 1} matches for "${find}"`);
}

export function compileError(name: string, { errors: [{ detail, location, text, notes }] }: BuildFailure): InputError {
  if (detail instanceof InputError) return detail;
  const place = location
    ? `${sourceName(resolve(packageRoot, location.file))}:${location.line}:${location.column + 1}`
    : name;
  const isStarMissing = /"yield" (is a reserved word|outside)/.test(text);
  const hint = isStarMissing
    ? 'Only a generator can yield: write *name() or function* name()'
    : notes.find((note) => note.text.startsWith('Did you mean'))?.text;
  return new InputError(
    `${place}: does not compile: ${text.replace('api:linlab', 'linlab')}${hint ? `. ${hint}` : ''}`,
  );
}
