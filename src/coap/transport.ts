/** Carries datagrams, or the pieces of a stream, to and from one peer, and hears nobody else. */
export interface Transport {
  /**
   * Makes the link usable. Calling it again, also after `close`, drops the old link and makes a new
   * one: the name is resolved anew and a secure transport resumes its session if it can. Rejects
   * with an error whose message says what to check, also when `close` interrupts it.
   */
  connect(listener: TransportListener): Promise<Link>;
  /** Never throws. Without a link the datagram is lost, as on any network. */
  send(datagram: Uint8Array): void;
  /** Releases the socket, timers and keys. Datagrams already given to `send` still leave. */
  close(): void;
  /** Our own port while there is a link. Over plain UDP a server knows us by it. */
  readonly localPort?: number;
  /** The next `connect` takes this port, if it is free. */
  preferLocalPort?(port: number): void;
}

export interface TransportListener {
  /** The listener may keep `datagram`. */
  receive(datagram: Uint8Array): void;
  /** The link ended by itself, and only `connect` can bring it back. */
  lost(cause: Error): void;
  /** Of a stream: it takes no more for now, or does again. What is sent meanwhile is not lost. */
  congested?(isCongested: boolean): void;
}

/** What `connect` achieved. */
export interface Link {
  /** The earlier secure session goes on, so the peer still knows who we are. */
  readonly resumed: boolean;
  /** The peer agreed to Connection ID (RFC 9146), so the link survives a change of address. */
  readonly connectionId: boolean;
  /** The cipher suite's IANA name, on a secure link. */
  readonly cipherSuite?: string;
}
