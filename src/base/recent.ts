/** A map that forgets the entry set longest ago once it is full. */
export class Recent<K, V> extends Map<K, V> {
  private readonly capacity: number;

  constructor(capacity: number) {
    super();
    this.capacity = capacity;
  }

  override set(key: K, value: V): this {
    this.delete(key);
    if (this.size >= this.capacity) this.delete(this.keys().next().value as K);
    return super.set(key, value);
  }

  /** Changes an entry without making it the most recent. */
  update(key: K, value: V): void {
    if (this.has(key)) super.set(key, value);
  }
}
