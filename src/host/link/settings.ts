/** Where facts about the link come from. */
export type LinkSettings =
  | { readonly source: "linux"; readonly interface?: string }
  | { readonly source: "modemmanager"; readonly modem?: string }
  | {
      readonly source: "yoctohub";
      /** Such as `http://127.0.0.1:4444`. */
      readonly url: string;
      readonly user?: string;
      readonly password?: string;
    };
