/** Users' SQL apart from its values: text with the names of its parameters, or a template's pieces. */
export type RawText =
  { readonly sql: string; readonly names: readonly string[] } | { readonly texts: readonly string[] };
