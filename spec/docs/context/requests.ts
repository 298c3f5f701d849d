export declare const user: User;
export declare const hash: string;
