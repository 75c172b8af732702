import type { JSX } from 'preact';
import type { Run } from '../data.ts';
import { useFit } from './drawing/use-fit.ts';
import { baseName, classes, threadClass } from './format.ts';

/** How many steps on each side of the current one are listed. */
const REACH = 150;

interface Props {
  readonly run: Run;
  readonly step: number;
  readonly onStep: (step: number) => void;
}

/** The schedule as a list, in which each thread has its own indent. */
export function Steps({ run: { steps, timeline, cycleStart, recording }, step, onStep }: Props): JSX.Element {
  const list = useFit<HTMLOListElement>(
    (box) => {
      const row = box.querySelector<HTMLElement>(`[data-step="${step}"]`);
      box.scrollTop = row ? row.offsetTop - 0.6 * (box.clientHeight - row.offsetHeight) : 0;
    },
    [step],
  );

  const first = Math.max(0, step - REACH);
  return (
    <ol class="steps" ref={list}>
      {steps.slice(first, step + REACH).map(({ thread, call, text, file, line, note, isKey, saw }, offset) => {
        const index = first + offset;
        const { start, end, text: name, result } = timeline.calls[call];
        const remark = recording?.moments[index + 1].remark;
        // Under weak memory these are steps of their own, and the call's bold line already says so.
        const isBoundary = text === 'starts' || text === 'returns';
        return (
          <li
            key={index}
            class={classes(
              threadClass(thread),
              index + 1 === step && 'current',
              index >= step && 'ahead',
              isKey && 'key',
            )}
            style={{ '--indent': Math.min(thread, 4) }}
            data-step={index + 1}
          >
            {index === cycleStart && <div class="loop">↻ from here, these steps can repeat for ever</div>}
            <button type="button" tabIndex={-1} onClick={() => onStep(index + 1)}>
              <span class="number">{index + 1}</span>
              <span class="chip">T{thread}</span>
              <span class="what">
                {Math.floor(start) === index && <b>{name} starts</b>}
                {!isBoundary && text}
                {saw !== undefined && <span class="dim">{` (saw step ${saw})`}</span>}
                {remark && <span class="notice">{` ⚠ ${remark.split(':')[0]}`}</span>}
                {note && <span class="note"> ◀ {note}</span>}
                {end !== undefined && Math.floor(end) === index && (
                  <b>{`${name} ${result === undefined ? 'ends' : `returns ${result}`}`}</b>
                )}
              </span>
              {file && <span class="place">{`${baseName(file)}:${line}`}</span>}
            </button>
          </li>
        );
      })}
    </ol>
  );
}
