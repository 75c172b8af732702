import type { Words } from '../../memory/words.ts';
import type { Hash } from '../../support/hash.ts';
import type { Clock } from './clocks.ts';
import { Fingerprinter } from './fingerprint.ts';
import { forget } from './forgetting.ts';
import { Memory } from './memory.ts';

/** Keeps a machine's memories. A word holds the number of the present one, so undoing the words undoes the memory. */
export class MemoryStore {
  private readonly words: Words;
  private readonly address: number;
  private readonly fingerprinter: Fingerprinter;
  private readonly memories: Memory[];
  private readonly hashes: Hash[] = [{ high: 0, low: 0 }];
  private readonly numbers: Map<string, number> | undefined;
  private changed: Memory | undefined = undefined;

  /** Unless it `keepsAll`, for a search that jumps from state to state, it keeps only those on the present path. */
  constructor(words: Words, address: number, threads: number, keepsAll: boolean) {
    this.words = words;
    this.address = address;
    this.fingerprinter = new Fingerprinter(threads);
    this.memories = [Memory.empty(threads)];
    this.numbers = keepsAll ? new Map() : undefined;
  }

  get current(): Memory {
    return this.changed ?? this.memories[this.words.get(this.address)];
  }

  /** The present memory, to be changed. */
  get draft(): Memory {
    this.changed ??= this.current.copy();
    return this.changed;
  }

  discard(): void {
    this.changed = undefined;
  }

  /** `clocks` are those of the threads that will take more steps, and `active` the threads whose clocks matter. */
  commit(clocks: readonly Clock[], active: number, hasSeqCstAccesses: boolean): void {
    const { changed, numbers, memories, hashes, words, address } = this;
    if (!changed) return;
    this.changed = undefined;
    const hash = this.fingerprinter.of(changed, forget(changed, clocks), active, hasSeqCstAccesses);
    const before = words.get(address);
    const { high, low } = hashes[before];
    let number = before + 1;
    if (numbers) {
      const key = `${hash.high} ${hash.low}`;
      number = numbers.get(key) ?? memories.length;
      numbers.set(key, number);
    }
    memories[number] = changed;
    hashes[number] = hash;
    words.setNumbered(address, number, high ^ hash.high, low ^ hash.low);
  }
}
