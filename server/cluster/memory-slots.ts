import type { Demand, Slots, Tenant, Tenure } from './cluster.js'

/** Slots go to tenants in the order in which they asked. */
export class MemorySlots implements Slots {
  used = 0
  private capacity = 0
  protected readonly held = new Map<Tenant, number>()
  protected readonly waiting = new Set<Tenant>()
  private serving = false

  get limit(): number {
    return this.capacity
  }

  set limit(limit: number) {
    this.capacity = limit
    this.serve()
  }

  get free(): number {
    return Math.max(0, this.capacity - this.used)
  }

  request(tenant: Tenant): void {
    this.waiting.add(tenant)
    this.serve()
    if (!this.waiting.has(tenant) || this.free > 0) return
    for (const holder of this.held.keys()) if (holder !== tenant) holder.pressed()
  }

  withdraw(tenant: Tenant): void {
    this.waiting.delete(tenant)
  }

  release(tenant: Tenant): void {
    const count = (this.held.get(tenant) as number) - 1
    if (count > 0) this.held.set(tenant, count)
    else this.held.delete(tenant)
    this.used--
    this.serve()
  }

  demand(tenant: Tenant, _connection: Tenure): Demand {
    let demand: Demand = 'none'
    if (this.waiting.size === 0) return demand
    for (const other of this.waiting) {
      if (other === tenant) continue
      if (!this.held.has(other)) return 'starving'
      demand = 'waiting'
    }
    return demand
  }

  protected get vacant(): boolean {
    return this.used < this.capacity
  }

  protected serve(): void {
    // A tenant that is granted a slot may ask for the next at once.
    if (this.serving) return
    this.serving = true
    for (const tenant of this.waiting) {
      if (!this.vacant) break
      this.waiting.delete(tenant)
      this.held.set(tenant, (this.held.get(tenant) ?? 0) + 1)
      this.used++
      tenant.granted()
    }
    this.serving = false
  }
}
