export declare const editor: Role;
export declare const rows: { name: string; email: string; age: number }[];
export declare const draft: Post;
