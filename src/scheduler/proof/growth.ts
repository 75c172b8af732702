import type { Machine } from '../../machine/machine.ts';
import type { OrdinaryState } from '../../machine/ordinary-automaton.ts';
import type { Images } from '../../machine/renaming/images.ts';
import { pointerOf, stampOf } from '../../memory/pointers.ts';
import { wordName } from '../../memory/statics.ts';
import { grouped } from '../../support/text.ts';

const SPEC_STATE = "the specification's state";
const KEPT_STATE = 'the JavaScript state that a thread keeps between calls';

/** Without `maxStates`, a search stops once a size, or a number, has set this many records more than it should. */
const MAX_SIZE_RISES = 24;
const MAX_VALUE_RISES = 1100;

/** Something that has set new records as runs got longer. */
export interface Trend {
  /** Such as "the number of Cell blocks". */
  readonly what: string;
  /** Whether each rise makes every state larger, and so the search slower. */
  readonly isSize: boolean;
  record: number;
  /** On how many levels it rose, and the last of them. */
  rises: number;
  level: number;
}

/** Watches a sample of the states for what might grow without end. It only ever stops a search, and proves nothing. */
export class Growth {
  private readonly trends = new Map<string, Trend>();
  private readonly subjects = new Map<number, string>();
  private readonly allowance: number;
  private level = 0;

  /** A finite graph is expected to raise no record more than `allowance` times. */
  constructor(allowance: number) {
    this.allowance = allowance;
  }

  /** What has risen past its allowance and is still rising. Memory comes first, since it tells the reader more. */
  get rising(): Trend[] {
    const recent = Math.max(8, this.level / 4);
    return [...this.trends.values()]
      .filter(({ rises, level }) => rises > this.allowance && this.level - level <= recent)
      .sort((a, b) => Number(a.what === SPEC_STATE) - Number(b.what === SPEC_STATE) || b.rises - a.rises);
  }

  /** Whether a search should stop. With any growth, it goes on only as far as `patience` states. */
  isHopeless(states: number, patience: number | undefined): boolean {
    if (patience === undefined) return false;
    return this.rising.some(
      ({ rises, isSize }) => states > patience || rises > this.allowance + (isSize ? MAX_SIZE_RISES : MAX_VALUE_RISES),
    );
  }

  /** The kernel keeps only totals. They tell that something grows, and the interpreter then finds what. */
  noteTotals(level: number, totals: { blocks: number; values: number; specification: number }): void {
    this.level = level;
    this.raise('the number of blocks', totals.blocks, true);
    this.raise('the number of values', totals.values, false);
    this.raise(SPEC_STATE, totals.specification, true);
  }

  note(machine: Machine, images: Images, level: number): void {
    const { heap, words, monitorState } = machine;
    this.level = level;
    const counts = new Map<string, number>();
    for (const { address, layout, size, isFreed } of heap.blocks()) {
      if (isFreed) continue;
      counts.set(layout.name, (counts.get(layout.name) ?? 0) + 1);
      for (let offset = 0; offset < size; offset++)
        this.noteWord(machine, `${layout.name}.${layout.fieldAt(offset).name}`, words.get(address + offset));
    }
    for (const [name, count] of counts) this.raise(`the number of ${name} blocks`, count, true);
    for (const address of images.writtenStatics) {
      const region = heap.statics.regionAt(address);
      if (region) this.noteWord(machine, wordName(region, address), words.get(address));
      else this.raise(`the value of ${this.subjectOf(machine, address)}`, words.get(address) >>> 0, false);
    }
    // Idle states are numbered as they are met.
    for (let thread = 0; thread < machine.model.program.assembly.callers; thread++)
      if (!machine.taskOf(thread)) this.raise(KEPT_STATE, machine.localOf(thread).id, false);
    const length = monitorState.configurations.reduce((most, { state }) => Math.max(most, state.key.length), 0);
    this.raise(SPEC_STATE, length, true);
  }

  /** What ordinary code calls a word. */
  private subjectOf({ model }: Machine, address: number): string {
    if (!this.subjects.has(address)) {
      const user = model.automaton.states.find((state) => state.address === address && 'subject' in state);
      this.subjects.set(address, (user as OrdinaryState | undefined)?.subject || 'a shared element');
    }
    return this.subjects.get(address) as string;
  }

  private noteWord({ heap }: Machine, name: string, value: number): void {
    const isPointer = heap.pointee(value) !== 0 || (pointerOf(value) === 0 && stampOf(value) !== 0);
    if (isPointer) this.raise(`the stamp in ${name}`, stampOf(value), false);
    else this.raise(`the value of ${name}`, Math.abs(value), false);
  }

  private raise(what: string, value: number, isSize: boolean): void {
    const trend = this.trends.get(what) ?? { what, isSize, record: 0, rises: 0, level: -1 };
    this.trends.set(what, trend);
    if (value <= trend.record) return;
    trend.record = value;
    if (trend.level !== this.level) trend.rises++;
    trend.level = this.level;
  }
}

export function describeTrends(trends: readonly Trend[]): string[] {
  return trends
    .slice(0, 3)
    .map(({ what, record }) =>
      what === SPEC_STATE || what === KEPT_STATE ? what : `${what} (${grouped(record)} so far)`,
    );
}
