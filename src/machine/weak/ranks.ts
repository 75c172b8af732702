// Times only ever matter when the start of a `From` set is compared with the end of an `Upto` set. So each stands for
// its rank in those comparisons, and two states that answer them all alike are one.

import { doubled } from '../../memory/words.ts';

/** Places that stand for no time. Their ranks differ from each other's, and from that of every time. */
export const ABSENT = 0;
export const PAST = 1;

/** Ranks times within their scales. A scale is the times of one thread that are compared with one another. */
export class Ranks {
  /** By place. It is 0 for a time that has not been added. */
  table: Int32Array = new Int32Array(4096);
  private readonly scales: number;
  /** For each scale: its keys in rising order. A key is twice a time, plus 1 for the end of a set. */
  private readonly keys: Int32Array[];
  private readonly counts: Int32Array;

  constructor(scales: number) {
    this.scales = scales;
    this.keys = Array.from({ length: scales }, () => new Int32Array(16));
    this.counts = new Int32Array(scales);
    this.table[ABSENT] = -1;
    this.table[PAST] = -2;
  }

  clear(): void {
    const { table, counts } = this;
    for (let scale = 0; scale < this.scales; scale++) {
      const keys = this.keys[scale];
      for (let at = 0; at < counts[scale]; at++) table[this.placeOf(scale, keys[at])] = 0;
      counts[scale] = 0;
    }
  }

  /** Adds the start of a set, and gives the place in `table` at which `rankAll` will put its rank. */
  start(scale: number, time: number): number {
    return this.add(scale, 2 * time);
  }

  end(scale: number, time: number): number {
    return this.add(scale, 2 * time + 1);
  }

  /** The rank goes up wherever a start follows an end. */
  rankAll(): void {
    const { table, counts } = this;
    for (let scale = 0; scale < this.scales; scale++) {
      const keys = this.keys[scale];
      for (let at = 0, rank = 1, previous = 1; at < counts[scale]; previous = keys[at++]) {
        rank += previous & ~keys[at] & 1;
        table[this.placeOf(scale, keys[at])] = rank;
      }
    }
  }

  private placeOf(scale: number, key: number): number {
    return PAST + 1 + key * this.scales + scale;
  }

  private add(scale: number, key: number): number {
    const place = this.placeOf(scale, key);
    if (place >= this.table.length || this.table[place] === 0) this.insert(scale, key, place);
    return place;
  }

  private insert(scale: number, key: number, place: number): void {
    while (place >= this.table.length) this.table = doubled(this.table);
    this.table[place] = 1;
    let at = this.counts[scale]++;
    if (at === this.keys[scale].length) this.keys[scale] = doubled(this.keys[scale]);
    const keys = this.keys[scale];
    for (; at > 0 && keys[at - 1] > key; at--) keys[at] = keys[at - 1];
    keys[at] = key;
  }
}
