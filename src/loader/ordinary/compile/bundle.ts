// Bundles ordinary code with the packages that it imports. Node's own modules are left to `require`.

import { extname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { BuildFailure, Plugin } from 'esbuild';
import { esbuild } from '../../../support/esbuild.ts';
import { packageRoot } from '../../../support/files.ts';
import {
  type Bundle,
  compileError,
  readSource,
  type Source,
  safelyDecoded,
  scriptOptions,
  sourceName,
} from '../../bundle.ts';
import { Locator } from '../../sites.ts';
import { API_NAMES, namesOrdinaryApi } from './api.ts';
import { withUnshippedSources } from './unshipped-sources.ts';

/** Gives nothing if the module turns out not to use `sharedObject` or `concurrentTest`. */
export async function bundleOrdinary(entry: string): Promise<Bundle | undefined> {
  const bundle = await build(entry, []);
  const misleading = bundle ? foldersWithWrongMaps(bundle) : [];
  const trusted = misleading.length === 0 ? bundle : await build(entry, misleading);
  return trusted && withUnshippedSources(trusted);
}

/** Some packages ship a map that does not fit its source. It shows: their Atomics calls map to lines that have none. */
function foldersWithWrongMaps(bundle: Bundle): string[] {
  const locator = new Locator(bundle);
  const calls = bundle.code.split('\n').flatMap((text, index) => {
    const match = /\bAtomics\.(\w+)\(/.exec(text);
    return match ? [{ ...locator.locate(index + 1, match.index), method: match[1] }] : [];
  });
  return bundle.sources.flatMap(({ name, path, text }) => {
    const own = calls.filter(({ file }) => file === name);
    const lines = own.length > 0 && text !== '' ? text.split('\n') : undefined;
    const wrong = own.filter(({ line, method }) => lines && !lines[line - 1]?.includes(method));
    const folder = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+[\\/]/.exec(path)?.[0];
    return folder && 2 * wrong.length > own.length ? [folder] : [];
  });
}

/** Source maps are not followed in the `unmapped` folders. */
async function build(entry: string, unmapped: readonly string[]): Promise<Bundle | undefined> {
  const name = sourceName(entry);
  let isNamed = false;
  const noticing: Plugin = {
    name: 'notice',
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: 'file' }, ({ path }) => {
        const text = readSource(path);
        isNamed ||= namesOrdinaryApi(text);
        if (!unmapped.some((folder) => path.startsWith(folder))) return undefined;
        return { contents: text.replace(/^\/\/# sourceMappingURL=.*/gm, ''), loader: 'default' };
      });
    },
  };
  const built = await esbuild()
    .build({
      ...scriptOptions(entry),
      // With these spelled out, every call has one form.
      supported: { 'optional-chain': false },
      // A direct eval would leave it unknown which variable any name near it means.
      define: { 'import.meta.url': '"file:///bundle.js"', eval: 'globalThis.eval' },
      plugins: [labImports, noticing],
    })
    .catch((failure: BuildFailure) => {
      if (!failure.errors) throw failure;
      if (isNamed) throw compileError(name, failure);
    });
  const output = (extension: string): string =>
    built?.outputFiles.find(({ path }) => extname(path) === extension)?.text ?? '';
  const code = output('.js');
  if (!isNamed || !/\$linlab\.(sharedObject|concurrentTest)\b/.test(code)) return undefined;

  // A package's own source map has been followed, so some of these are files that it does not ship.
  const { sourcesContent, ...map } = JSON.parse(output('.map'));
  const sources = (map.sources as string[]).map((url, index): Source => {
    const text = sourcesContent?.[index] ?? '';
    if (url.startsWith('api:')) return { path: '', name: url, text: '' };
    const path = pathOf(url);
    return path
      ? { path, name: sourceName(path), text }
      : { path: '', name: url.replace(/^\w+:\/+/, '').replace('/./', '/'), text };
  });
  return { name, code, sourceMap: JSON.stringify(map), sources, isOrdinary: true };
}

function pathOf(url: string): string | undefined {
  if (url.startsWith('file:')) return fileURLToPath(url);
  return /^\w+:/.test(url) ? undefined : resolve(packageRoot, safelyDecoded(url));
}

/** `linlab` means the running lab. What a module does not use is dropped, which shows what kind of module it is. */
const labImports: Plugin = {
  name: 'linlab',
  setup(build) {
    build.onResolve({ filter: /^linlab$/ }, ({ path }) => ({ path, namespace: 'api' }));
    build.onLoad({ filter: /.*/, namespace: 'api' }, () => ({
      contents: API_NAMES.map((name) => `export const ${name} = /* @__PURE__ */ (() => $linlab.${name})();`).join('\n'),
    }));
  },
};
