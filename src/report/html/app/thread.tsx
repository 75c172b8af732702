import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { compacted, shownFrame } from '../../snapshot/stack.ts';
import type { ThreadState } from '../../snapshot/types.ts';
import type { RunStep, SourceFile } from '../data.ts';
import { Code, type LineMark } from './code.tsx';
import { baseName, classes, threadClass } from './format.ts';

interface Props {
  readonly thread: number;
  readonly state: ThreadState;
  readonly sources: readonly SourceFile[];
  /** Its latest step, and whether that is the latest of all. */
  readonly latest: RunStep | undefined;
  readonly hasJustMoved: boolean;
}

export function Thread({ thread, state, sources, latest, hasJustMoved }: Props): JSX.Element {
  const { status, call, next, stack, stillVisible } = state;
  const [chosen, choose] = useState<{ state: ThreadState; depth: number }>();
  const depth = chosen?.state === state ? chosen.depth : shownFrame(stack);
  const frame = stack.at(depth);
  const place = frame ?? latest;
  const source = sources.find(({ name }) => name === place?.file);
  const marks = new Map<number, LineMark>();
  if (hasJustMoved && latest?.line && latest.file === source?.name) marks.set(latest.line, { class: 'ran', sign: '✓' });
  if (frame)
    marks.set(
      frame.line,
      status === 'failed' ? { class: 'current failed', sign: '✗' } : { class: 'current', sign: '▶' },
    );

  return (
    <section
      class={classes('panel thread', threadClass(thread), status, hasJustMoved && 'moved')}
      aria-label={`Thread ${thread}`}
    >
      <header>
        <span class="chip">T{thread}</span>
        <strong>{call ?? (latest ? 'no call in progress' : 'not started')}</strong>
        {next && (
          <span class="next">
            <span class="dim">
              {status === 'asleep' ? 'asleep in ' : status === 'failed' ? 'failed at ' : 'next: '}
            </span>
            {next}
          </span>
        )}
      </header>
      {source ? <Code source={source} marks={marks} focus={place?.line} /> : <div class="code" />}
      <ol class="stack" aria-label="Variables, innermost call first">
        {stack.map(({ name, file, line, variables }, index) => (
          <li key={index} class={classes(index === depth && 'shown')}>
            <button
              type="button"
              aria-pressed={index === depth}
              title={`Show ${baseName(file)}:${line}`}
              onClick={() => choose({ state, depth: index })}
            >
              {name || baseName(file)}
            </button>
            {compacted(variables).map((variable) => (
              <span key={variable.name} class="variable">
                {variable.name}=<b>{variable.text}</b>
              </span>
            ))}
          </li>
        ))}
      </ol>
      {stillVisible && status !== 'idle' && <StillVisible words={stillVisible} next={next} />}
    </section>
  );
}

/** The word of the thread's next step comes first, since the row may have to scroll. */
function StillVisible({
  words,
  next = '',
}: {
  words: NonNullable<ThreadState['stillVisible']>;
  next?: string;
}): JSX.Element {
  const isNext = ({ word }: { word: string }): number => Number(next.split(/[ ,]/).includes(word));
  return (
    <p class="still-visible" title="A load may give any of these values. The last is the latest.">
      <span class="dim">{words.length > 0 ? 'can still see' : 'sees only the latest writes'}</span>
      {words
        .toSorted((a, b) => isNext(b) - isNext(a))
        .map(({ word, values }) => (
          <span key={word} class="variable">
            {word}=<b>{values.filter((value, index) => values.lastIndexOf(value) === index).join(' or ')}</b>
          </span>
        ))}
    </p>
  );
}
