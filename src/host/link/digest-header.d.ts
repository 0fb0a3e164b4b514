declare module "digest-header" {
  /** The Authorization header that answers a challenge, or "" if it is not understood. */
  export default function digestHeader(
    method: string,
    uri: string,
    challenge: string,
    userAndPassword: string,
  ): string;
}
