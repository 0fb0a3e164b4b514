// The resources and values through which a server drives an update (objects 3, 5 and 26245).
export const FirmwarePath = {
  version: "/3/0/3",
  package: "/5/0/0",
  packageUri: "/5/0/1",
  update: "/5/0/2",
  state: "/5/0/3",
  result: "/5/0/5",
  packageVersion: "/5/0/7",
  payloadVersion: "/26245/0/9",
} as const;

export const StateValue = { idle: 0, downloading: 1, downloaded: 2, updating: 3 };
export const ResultValue = { initial: 0, succeeded: 1, untrusted: 5, deferred: 11 };
