/** What the service's console gives out for an OAuth client. */
export interface ClientKeys {
  readonly id: string;
  readonly secret?: string;
}
